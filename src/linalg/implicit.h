/* Solves with a matrix H in the implicit layout of sparsity.h. With the dense block first, and all
 * the levels second,
 *
 *   H = [ A  B' ]    G = M^-1 B,    S = A - B'G,    x1 = S^-1 (b1 - G'b2),    x2 = M^-1 b2 - G x1.
 *       [ B  M  ]
 *
 * The slopes G regress each input of the dense block on the levels, and S is the Gram matrix of the
 * residuals, as in the Frisch-Waugh-Lovell theorem. levels.h solves with M.
 *
 * Vectors are in the parameters' own order and scale. */
#ifndef SIRTR_LINALG_IMPLICIT_H
#define SIRTR_LINALG_IMPLICIT_H

#include "levels.h"

typedef struct {
  const sparsity *s;
  const double *values;
  double accuracy;
  level_system levels;
  /* By slot: the parameter, or -1, and what its input is divided by to give the raw levels. */
  int *parameter;
  double *unscale, *unit;
  int *dense_parameter; /* of each place in the dense block */
  double *diagonal;     /* of the dense block */
  /* A column by slot for each input of the dense block, and then one for the right-hand side. The
   * solutions are the next ones' first guesses. */
  double *solutions, *residuals;
  bool has_slopes;
  double *schur, *right, *b, *x, *work;
  cholesky factor;
} implicit;

implicit *implicit_new(const sparsity *s, double accuracy, int threads);

/* H is the matrix in `values`, which it goes on reading, plus diag(extra). */
void implicit_set(implicit *h, const double *values, const double *extra);

/* x = H^-1 x. It finds the slopes on its way, if they are not known. */
void implicit_solve(implicit *h, double *x);

/* Minimises x'Hx over the levels, whose iterative entries are the first guess. */
void implicit_extend(implicit *h, double *x);

/* Writes S, and if `residuals` is given, the columns of (I, -G). */
void implicit_complement(implicit *h, double *out, double *residuals);

#endif

/* Solves with a matrix H that has the pattern of sparsity.h. With the absorbed block last,
 *
 *   H = [ A  B' ]    S = A - B' D^-1 B,    S x1 = b1 - B' D^-1 b2,    x2 = D^-1 (b2 - B x1).
 *       [ B  D  ]
 *
 * D is diagonal. The Schur complement S is factored if it is all in the dense block, and else
 * conjugate gradients solve with it. The implicit layout is passed on to implicit.h.
 *
 * Vectors are in the parameters' own order. */
#ifndef SIRTR_LINALG_ELIMINATION_H
#define SIRTR_LINALG_ELIMINATION_H

#include "implicit.h"

typedef struct {
  const sparsity *s;
  implicit *implicit; /* if this is set, nothing below is */
  const double *values;
  int threads;
  double accuracy; /* the share of the residual's squared norm that conjugate gradients leave */
  /* In the new order: the diagonal of H, and after the dense block that of the Schur complement. */
  double *diagonal, *pivot;
  double *schur; /* the dense block, once the absorbed block is eliminated */
  cholesky factor;
  double *halves; /* room for two threads' sums */
  double *x, *right;
  conjugate *solver;
} elimination;

elimination elimination_new(const sparsity *s, double accuracy, int threads);

/* H is the matrix in `values`, which it goes on reading, plus diag(extra). An input with nothing on
 * the diagonal gets a one. */
void elimination_set(elimination *e, const double *values, const double *extra);

/* Must follow elimination_set(), before any solve. */
void elimination_factor(elimination *e);

/* x = H^-1 x */
void elimination_solve(const elimination *e, double *x);

/* Minimises x'Hx over the entries outside the dense block. Those of the iterative block are the
 * first guess. */
void elimination_extend(const elimination *e, double *x);

/* Writes the upper triangle of the dense block, once all the other inputs are eliminated. If
 * `residuals` is given, each of its columns gets a unit vector of that block, extended. */
void elimination_complement(elimination *e, double *out, double *residuals);

#endif

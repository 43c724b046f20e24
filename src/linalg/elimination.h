/* Solves with a matrix H that has the pattern of sparsity.h. The absorbed block is eliminated
 * exactly. What is left, the Schur complement, is factored if it is all in the dense block. With a
 * iterative block it is never formed, and preconditioned conjugate gradients solve with it.
 *
 * Vectors are in the parameters' own order. */
#ifndef SIRTR_LINALG_ELIMINATION_H
#define SIRTR_LINALG_ELIMINATION_H

#include "cholesky.h"

typedef struct {
  const sparsity *s;
  const double *values;
  int threads;
  double accuracy; /* the share of the residual's squared norm that conjugate gradients leave */
  /* In the new order: the diagonal of H, and after the dense block that of the Schur complement. */
  double *diagonal, *pivot;
  double *schur; /* the dense block, once the absorbed block is eliminated */
  cholesky factor;
  double *halves; /* room for two threads' sums */
  double *x, *right, *residual, *scaled, *direction, *product;
} elimination;

elimination elimination_new(const sparsity *s, double accuracy, int threads);

/* H is the matrix in `values`, which it goes on reading, plus diag(extra). An input with nothing on
 * the diagonal gets a one. */
void elimination_set(elimination *e, const double *values, const double *extra);

/* Both must follow elimination_set(). The first sets the upper triangle of `schur`. */
void eliminate_absorbed(elimination *e);
void elimination_factor(elimination *e);

/* x = H^-1 x, after elimination_factor(). */
void elimination_solve(const elimination *e, double *x);

/* Only the part of H^-1 x before the absorbed block, which it leaves in the elimination's own `x`.
 */
void elimination_solve_rest(const elimination *e, const double *x);

/* Minimises x'Hx over the entries outside the dense block. Those of the iterative block are the
 * first guess. If `slope` is given, it gets the dense block's part of Hx. */
void elimination_extend(const elimination *e, double *x, double *slope);

#endif

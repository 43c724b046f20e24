/* The factor R'R of a symmetric matrix, whole or diagonal. */
#ifndef SIRTR_SOLVER_CHOLESKY_H
#define SIRTR_SOLVER_CHOLESKY_H

#include "../solver/problem.h"

typedef struct {
  matrix_shape shape;
  double *root;
} cholesky;

cholesky cholesky_new(matrix_shape shape);

/* Factors matrix + diag(extra), with as little more on the diagonal as makes it positive. So the
 * matrix may be singular. One that is not finite is replaced by the identity, and gives false.
 * `extra` may be NULL. */
bool cholesky_factor(cholesky *c, const double *matrix, const double *extra);

/* x = (R'R)^-1 x */
void cholesky_solve(const cholesky *c, double *x);

/* x = R^-1 x, which gives white noise the covariance (R'R)^-1. */
void cholesky_colour(const cholesky *c, double *x);

/* The lower triangle X = R'^-1, for which X'X is the inverse. Not for a diagonal matrix. */
void cholesky_inverse_root(const cholesky *c, double *out);

/* Replaces the factor by the inverse of its matrix. `work` is as large as either. */
void cholesky_invert(cholesky *c, double *work);

/* x = left x right, for two inverted factors and a matrix x that fits between them. */
void multiply_inverses(const cholesky *left, const cholesky *right, double *x, double *work,
                       int threads);

#endif

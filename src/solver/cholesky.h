/* The factor R'R of a symmetric matrix, whole or diagonal, through R's BLAS and LAPACK. */
#ifndef SIRTR_SOLVER_CHOLESKY_H
#define SIRTR_SOLVER_CHOLESKY_H

#include "problem.h"

typedef struct {
  matrix_shape shape;
  double *root;
} cholesky;

cholesky cholesky_new(matrix_shape shape);

/* Factors matrix + diag(extra), with as little more on the diagonal as makes it positive. So the
 * matrix may be singular; one that is not finite is replaced by the identity. */
void cholesky_factor(cholesky *c, const double *matrix, const double *extra);

/* x = (R'R)^-1 x */
void cholesky_solve(const cholesky *c, double *x);

/* x = R^-1 x, which gives white noise the covariance (R'R)^-1. */
void cholesky_colour(const cholesky *c, double *x);

/* Replaces the factor by the inverse of its matrix, for the two functions below. */
void cholesky_invert(cholesky *c);
double inverse_diagonal(const cholesky *inverted, int j);

/* out = left x right, for a matrix x with as many rows as `left` and columns as `right`.
 * Overwrites x. */
void multiply_inverses(const cholesky *left, const cholesky *right, double *x, double *out);

#endif

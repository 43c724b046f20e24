/* A network's curvature as a Kronecker product for each layer (Martens and Grosse, 2015). */
#ifndef SIRTR_SOLVER_KRONECKER_H
#define SIRTR_SOLVER_KRONECKER_H

#include "cholesky.h"

typedef struct {
  const problem_shape *shape;
  const double *caution; /* multiplies the damping of each of the first layer's inputs */
  double *average; /* of the estimates so far, with most weight on the latest */
  cholesky *inverses;
  double *work;
  int estimates;
} kronecker;

kronecker kronecker_new(const problem_shape *shape, const double *caution);

/* Takes in curvature summed over `rows` terms. */
void kronecker_update(kronecker *k, const double *sums, double rows, double penalty);

/* out = B^-1 x */
void kronecker_solve(const kronecker *k, const double *x, double *out);

#endif

/* A network's curvature as a Kronecker product for each layer (Martens and Grosse, 2015). */
#ifndef SIRTR_SOLVER_KRONECKER_H
#define SIRTR_SOLVER_KRONECKER_H

#include "cholesky.h"

typedef struct {
  const problem_shape *shape;
  const double *step_scale; /* its squares multiply the damping of the first layer's inputs */
  double *average;          /* of the estimates so far, with most weight on the latest */
  cholesky *inverses;
  double *work;
  int estimates, threads;
} kronecker;

kronecker kronecker_new(const problem *p, const double *step_scale);

/* The weight that the next estimate will have in the average. */
double kronecker_weight(const kronecker *k);

/* Takes in curvature summed over `rows` terms, and overwrites the sums. */
void kronecker_update(kronecker *k, double *sums, double rows, double penalty);

/* out = B^-1 x */
void kronecker_solve(const kronecker *k, const double *x, double *out);

#endif

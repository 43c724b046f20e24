/* The parameters that a proximal step may change. All others are zero. */
#ifndef SIRTR_SOLVER_WORKING_SET_H
#define SIRTR_SOLVER_WORKING_SET_H

#include "../linalg/hessian.h"

#include <stdbool.h>

typedef struct {
  int n_par;
  index_set set;
  bool *member;
  int *entrants;
  double *scores;
} working_set;

working_set working_set_new(int n_par);

/* Keeps the parameters that are not zero or have no lasso penalty. Without `par`, it keeps all
 * whose penalty is finite. */
void working_set_reset(working_set *w, const double *lasso, const double *par);

/* Admits those among some parameters whose gradient passes `share` of their lasso penalty: the
 * worst ones, and no more than double the set. Returns whether there were any. */
bool working_set_grow(working_set *w, index_set among, const double *lasso, const double *gradient,
                      double share);

#endif

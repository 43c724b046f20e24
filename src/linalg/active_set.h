/* The block active-set method for the subproblem of lasso.h. */
#ifndef SIRTR_LINALG_ACTIVE_SET_H
#define SIRTR_LINALG_ACTIVE_SET_H

#include "lasso.h"

typedef struct active_set active_set;
active_set *active_set_new(int n_par);

/* The multiplications that the method would take from `z`. To `start` it takes none if it is under
 * way, and infinitely many if the face is too large for a factor. Where a solve costs more than a
 * product with H, as it does for sparse columns, `each` subproblem has a cost as well. */
typedef struct {
  double start, each;
} active_set_costs;

active_set_costs active_set_price(const subproblem *q, const active_set *w, const double *z);

/* As lasso_solve(). Where it fails, `z` is no worse than it was. */
lasso_result active_set_solve(const subproblem *q, active_set *w, double *z);

#endif

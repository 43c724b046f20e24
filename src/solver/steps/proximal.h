/* The step model for the elastic-net penalty. */
#ifndef SIRTR_SOLVER_PROXIMAL_H
#define SIRTR_SOLVER_PROXIMAL_H

#include "../smooth_part.h"

typedef struct {
  const double *lasso, *ridge; /* each parameter's factors of the penalty; see linalg/lasso.h */
  const double *prior;         /* a sample of n < N is pulled to zero with curvature prior / n */
  const double *max_abs;       /* the largest size of each parameter's input */
  double unit;         /* see matrix_smooth_part(); infinite if the curvature never changes */
  double precision;    /* the residual left in a subproblem, over the decrement that is enough */
  bool keeps_to_range; /* see linalg/lasso.h */
} proximal_settings;

/* It lasts along a path, so that each run starts with the gradient and Hessian of the last. */
typedef struct proximal proximal;

proximal *proximal_new(smooth_part loss, proximal_settings settings, int n_par,
                       const double *first);

/* The parameters that later runs may bring into the model. It must be called before the first. */
void proximal_restrict(proximal *m, index_set candidates);

/* Makes the next run start from another point. */
void proximal_move(proximal *m, const double *par);

/* Runs SIRTR's loop at the run's penalty. */
stop_reason proximal_run(proximal *m, run *r, const sirtr_settings *settings);

#endif

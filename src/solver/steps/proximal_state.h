/* What the files of the proximal step model share. Nothing else includes it. */
#ifndef SIRTR_SOLVER_PROXIMAL_STATE_H
#define SIRTR_SOLVER_PROXIMAL_STATE_H

#include "../../linalg/lasso.h"
#include "../working_set.h"
#include "barrier.h"
#include "proximal.h"

#include <math.h>

struct proximal {
  smooth_part loss;
  proximal_settings settings;
  int n_par;
  const double *origin;
  location here, trial; /* they share one set */
  elastic_net net;
  lasso_work *work;
  double *target, *step; /* the undamped model's minimiser, and the way there */
  working_set active;
  index_set candidates; /* from which the working set is drawn */
  barrier_path path;
  step_profile line;               /* along the trial step */
  double *answers[2], answered[2]; /* of the last two runs, the later first; and their penalties */
  double decrement, last_penalty;
  bool evaluated, complete; /* whether `here` has its gradient on the set, and beyond it */
  bool solved;              /* the subproblem */
  verdict last;
  int steps_on_sample, rejections;
};

static inline void copy_on(index_set set, const double *from, double *to) {
  for (int a = 0; a < set.count; a++) to[set.index[a]] = from[set.index[a]];
}

static inline bool is_finite(const location *at) {
  double sum = at->mean.value;
  for (int a = 0; a < at->set.count; a++) sum += at->gradient[at->set.index[a]];
  return isfinite(sum);
}

/* proximal_model.c */

/* The decrement at one standard error from the minimum. */
double proximal_noise(const sirtr_state *s);

/* The decrement that is small enough to stop at. */
double proximal_enough(const sirtr_state *s);

/* The mean loss plus the penalty. It overwrites `step`. */
double proximal_objective(proximal *m, const location *at);

/* The norm of the violations of the optimality conditions at `here`. */
double proximal_violation(const proximal *m);

/* Sets `step` to the way from here to `par`, and returns its length. */
double proximal_step_to(proximal *m, const double *par);

/* Solves the subproblem about `here`, from the first guess in `par`. */
lasso_result proximal_minimise(const sirtr_state *s, double damping, double *par);

/* Brings the target, the decrement and the run's result up to date with `here`. */
void proximal_settle(sirtr_state *s);

/* Returns whether any column's gradient passes `share` of its lasso penalty, and so joins. */
bool proximal_admit(proximal *m, double share);

/* Evaluates `here` and moves the Hessian to it. Returns whether all is finite. */
bool proximal_evaluate(sirtr_state *s);

/* Makes the trial point the present one. */
void proximal_accept(proximal *m);

/* Moves `here` to where the last two answers point, if that lowers the objective. */
void proximal_extrapolate(sirtr_state *s);

/* proximal_stopping.c */

/* Starts a barrier, once a step has left the domain. */
void proximal_raise_barrier(sirtr_state *s);

/* The stopping test. It may first grow the working set, or lower the barrier. */
stop_reason proximal_test(sirtr_state *s);

#endif

/* What the files of the Newton step model share. Nothing else includes it. */
#ifndef SIRTR_SOLVER_NEWTON_STATE_H
#define SIRTR_SOLVER_NEWTON_STATE_H

#include "barrier.h"
#include "nested.h"
#include "subproblem.h"

/* About as many steps as limited-memory BFGS can idle before it gains again. */
enum { RECENT_STEPS = 5 };

/* Between one and e, with room on both sides for sampling error in B. */
static const double MOST_CURVATURE_FALL = 1.8;

typedef enum { FULL_STEP, SHORT_STEP, EXTRAPOLATED_STEP } step_kind;

typedef struct {
  point here, trial; /* `here` keeps the curvature of the anchor */
  metric b;
  barrier_path path;
  double *anchor, *gradient, *direction, *step, *probes, *work;
  double origin_value, decrement, contraction; /* the last is the decrement's latest ratio */
  step_kind kind;                              /* of the trial step */
  step_profile line;                           /* along it */
  bool trial_has_curvature;
  bool stale, trusted;         /* what is known of B; it may be neither */
  double recent[RECENT_STEPS]; /* the last reductions */
  int steps_on_sample, steps_on_curvature, rejections, idle_steps;
} newton;

/* newton_stopping.c */

/* The decrement at one standard error from the minimum. */
double newton_noise(const sirtr_state *s);

/* Whether the last step gained nothing, where only rounding is left to gain. */
bool newton_is_down_to_rounding(const sirtr_state *s);

bool newton_has_converged(const sirtr_state *s);

/* Decides from the trial step whether B is trusted, or stale. */
void newton_judge_curvature(sirtr_state *s);

bool newton_is_idle(const sirtr_state *s, const trial_step *step);

#endif

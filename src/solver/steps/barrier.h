/* Path following for terms with a bounded domain or a kink (Fiacco and McCormick, 1968).
 *
 * Each term gets a logarithmic barrier, times the weight `run.barrier`. The solver comes close to
 * the minimum for one weight, and the weight is then lowered. Decrements are per term here, as the
 * objective is a mean, and `noise` is the decrement at one standard error.
 *
 * At a kink the barrier rounds the corner off, over a width of about its weight h. The minimum is
 * then all but linear in h, so the first step after each lowering follows the path's tangent.
 */
#ifndef SIRTR_SOLVER_BARRIER_H
#define SIRTR_SOLVER_BARRIER_H

#include "../sirtr.h"

typedef struct {
  bool following; /* whether the weight has yet to reach its last value */
  double active;  /* the last estimate of how many terms lie on the boundary */
  double gap;     /* that may be left on the boundary, in squared standard errors */
  bool precise;   /* whether the last centred point at a kink was already as good as needed */
} barrier_path;

/* Sets the first weight, from the terms' dispersion. */
barrier_path barrier_start(const sirtr_state *s, double dispersion);

/* Whether the point is near enough to the path for the weight to be lowered. */
bool barrier_is_centred(const sirtr_state *s, double decrement);

void barrier_lower(run *r);

/* Takes the decrement of the first step after a lowering, with the curvature from before it.
 * Decides whether that lowering was the last, and sets `run.on_boundary`. */
void barrier_review(barrier_path *path, const sirtr_state *s, double decrement, double noise);

/* The gradient that the next lowering would give if it were linear in the weight. Evaluate the
 * gradient at the weight barrier_nudged(), and pass each element with its present value. */
double barrier_nudged(const run *r);
double barrier_linearised(double present, double nudged);

/* Whether rounding has kept a run at kinks from centring in so many steps, where it had already
 * come close enough to the minimum. */
bool barrier_is_exhausted(const barrier_path *path, int steps);

/* Whether a lasso's parameter differs from zero only because the corners are rounded. */
bool barrier_explains(const sirtr_state *s, double par);

/* The objective along a step: its value at the start, how far it falls, and its slope at each end.
 */
typedef struct {
  double value, fall, first_slope, last_slope;
} step_profile;

/* The reduction to judge a step by, where it may cross kinks. */
double reduction_across_kinks(const sirtr_state *s, step_profile line);

/* The share of such a step to try next, if it fails. */
double share_before_kink(const sirtr_state *s, step_profile line);

#endif

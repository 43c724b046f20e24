/* Path following for terms with a bounded domain (Fiacco and McCormick, 1968).
 *
 * Each term gets a logarithmic barrier, times the weight `run.barrier`. The solver comes close to
 * the minimum for one weight, and the weight is then lowered. Decrements are per term here, as the
 * objective is a mean, and `noise` is the decrement at one standard error.
 */
#ifndef SIRTR_SOLVER_BARRIER_H
#define SIRTR_SOLVER_BARRIER_H

#include "../run.h"

typedef struct {
  bool following; /* whether the weight has yet to reach its last value */
  double active;  /* the last estimate of how many terms lie on the boundary */
} barrier_path;

/* Sets the first weight, from the terms' dispersion. */
barrier_path barrier_start(run *r, double dispersion);

/* Whether the point is near enough to the path for the weight to be lowered. */
bool barrier_is_centred(const run *r, double decrement);

void barrier_lower(run *r);

/* Takes the decrement just after a lowering, with the curvature from before it. Decides whether
 * that lowering was the last, and sets `run.on_boundary`. */
void barrier_review(barrier_path *path, run *r, double decrement, double noise);

#endif

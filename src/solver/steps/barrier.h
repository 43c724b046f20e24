/* Path following for terms with a bounded domain (Fiacco and McCormick, 1968).
 *
 * Each term gets a logarithmic barrier, times the weight `run.barrier`. The solver comes close to
 * the minimum for one weight, and the weight is then lowered. Decrements are per term here, as the
 * objective is a mean, and `noise` is the decrement at one standard error.
 */
#ifndef SIRTR_SOLVER_BARRIER_H
#define SIRTR_SOLVER_BARRIER_H

#include "../sirtr.h"

typedef struct {
  bool following; /* whether the weight has yet to reach its last value */
  double active;  /* the last estimate of how many terms lie on the boundary */
  double gap;     /* that may be left on the boundary, in squared standard errors */
} barrier_path;

/* Sets the first weight, from the terms' dispersion. */
barrier_path barrier_start(const sirtr_state *s, double dispersion);

/* Whether the point is near enough to the path for the weight to be lowered. */
bool barrier_is_centred(const sirtr_state *s, double decrement);

void barrier_lower(run *r);

/* Takes the decrement just after a lowering, with the curvature from before it. Decides whether
 * that lowering was the last, and sets `run.on_boundary`. */
void barrier_review(barrier_path *path, run *r, double decrement, double noise);

#endif

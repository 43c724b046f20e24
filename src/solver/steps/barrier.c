#include "barrier.h"

#include <math.h>

/* Over the dispersion. It is as if each term had a tenth of an observation inside the domain. */
static const double FIRST_WEIGHT = 0.1;
/* With the old curvature, the first step after a lowering follows the path's tangent. It stays
 * inside the domain if the point's relative distance from the path is below 1 / LOWERING. */
static const double LOWERING = 30;
/* Squared standard errors. A term on the boundary leaves a gap of one weight, and closing that
 * further would take its distance from the boundary down to rounding. Inside, nothing is lost. */
static const double GAP_ON_BOUNDARY = 1e-4, GAP_INSIDE = 1e-7;

/* A residual can come much closer to a kink, so there the gap follows the tolerance. */
static const double LEAST_GAP_AT_KINKS = 1e-9;

barrier_path barrier_start(const sirtr_state *s, double dispersion) {
  s->run->barrier = FIRST_WEIGHT * dispersion;
  const double at_kinks = fmax(s->settings->tolerance, LEAST_GAP_AT_KINKS);
  return (barrier_path){.following = s->run->barrier > 0,
                        .gap = s->settings->kinked ? at_kinks : GAP_ON_BOUNDARY};
}

/* A kink has no domain to leave, so Newton's region of quadratic convergence is near enough. */
bool barrier_is_centred(const sirtr_state *s, double decrement) {
  const double distance = s->settings->kinked ? 0.5 : 1 / LOWERING;
  return decrement * (double)s->run->problem->n_terms <= s->run->barrier * distance * distance;
}

void barrier_lower(run *r) { r->barrier /= LOWERING; }

/* Each term on the boundary adds between half and all of the old weight to the decrement. The
 * others add its square, so their share dies away from one lowering to the next. */
void barrier_review(barrier_path *path, run *r, double decrement, double noise) {
  const double active = decrement * (double)r->problem->n_terms / (r->barrier * LOWERING);
  r->on_boundary = active > 0.25 && active > path->active / sqrt(LOWERING);
  path->active = active;
  path->following = decrement > (r->on_boundary ? path->gap : fmin(path->gap, GAP_INSIDE)) * noise;
}

#include "barrier.h"
#include "../../linalg/vector.h"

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
/* Over the dispersion. At this weight each coefficient is within about 0.01 standard errors. */
static const double PRECISE_WEIGHT = 2e-4;
/* A kink has no domain to leave, so a point may lie further from the path. */
static const double DISTANCE_AT_KINKS = 0.25;
/* The relative change of the weight in the finite difference for the tangent. */
static const double NUDGE = 1e-3;
/* Centring takes a handful of steps, unless the corners are narrower than the residuals' rounding.
 */
enum { MOST_STEPS_TO_CENTRE = 25 };

barrier_path barrier_start(const sirtr_state *s, double dispersion) {
  s->run->barrier = FIRST_WEIGHT * dispersion;
  const double at_kinks = fmax(s->settings->tolerance, LEAST_GAP_AT_KINKS);
  return (barrier_path){.following = s->run->barrier > 0,
                        .gap = s->settings->kinked ? at_kinks : GAP_ON_BOUNDARY};
}

bool barrier_is_centred(const sirtr_state *s, double decrement) {
  const double distance = s->settings->kinked ? DISTANCE_AT_KINKS : 1 / LOWERING;
  return decrement * (double)s->run->problem->n_terms <= s->run->barrier * distance * distance;
}

void barrier_lower(run *r) { r->barrier /= LOWERING; }

/* Each term on the boundary adds between half and all of the old weight to the decrement. The
 * others add its square, so their share dies away from one lowering to the next.
 *
 * At kinks the decrement is that of the tangent, and estimates the old point's gap. Ties can leave
 * the tangent at zero, so the gap is never taken to be less than the weight. */
void barrier_review(barrier_path *path, const sirtr_state *s, double decrement, double noise) {
  run *const r = s->run;
  const double active = decrement * (double)r->problem->n_terms / (r->barrier * LOWERING);
  if (s->settings->kinked) {
    const double gap = fmax(active, 1) * r->barrier / (double)r->problem->n_terms;
    path->precise = r->barrier * LOWERING <= PRECISE_WEIGHT * noise * (double)r->problem->n_terms;
    path->following = gap > path->gap * noise;
    return;
  }
  r->on_boundary = active > 0.25 && active > path->active / sqrt(LOWERING);
  path->active = active;
  path->following = decrement > (r->on_boundary ? path->gap : fmin(path->gap, GAP_INSIDE)) * noise;
}

double barrier_nudged(const run *r) { return r->barrier * (1 - NUDGE); }

double barrier_linearised(double present, double nudged) {
  return present + (nudged - present) * (1 - 1 / LOWERING) / NUDGE;
}

bool barrier_is_exhausted(const barrier_path *path, int steps) {
  return path->precise && steps >= MOST_STEPS_TO_CENTRE;
}

bool barrier_explains(const sirtr_state *s, double par) {
  return s->settings->kinked && fabs(par) <= LOWERING * s->run->barrier;
}

static bool fall_is_visible(const sirtr_state *s, step_profile line) {
  return fabs(line.fall) > 1e-14 * fabs(line.value) + s->settings->resolution;
}

/* Below the rounding of the values, the trapezoid rule on the slopes stands in. It is far out if
 * the step runs well past a kink, so a step that ends steeply uphill counts for nothing. */
double reduction_across_kinks(const sirtr_state *s, step_profile line) {
  if (fall_is_visible(s, line)) return line.fall;
  return line.last_slope > -0.3 * line.first_slope ? 0
                                                   : -0.5 * (line.first_slope + line.last_slope);
}

/* Where the tangents at the two ends meet: at the kink if there is one, and halfway on a parabola.
 */
double share_before_kink(const sirtr_state *s, step_profile line) {
  const double share = (line.fall + line.last_slope) / (line.last_slope - line.first_slope);
  return fall_is_visible(s, line) && isfinite(share) ? clamp(share, 1e-3, 0.7) : 0.5;
}

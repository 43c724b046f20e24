/* When a run of the Newton step model ends.
 *
 * The decrement cannot say that alone, since B may hold curvature that vanishes on the way to the
 * minimum. That happens when B is stale, and when one far term holds most of it. In the second case
 * a full step cuts that term's curvature by a factor of e. So B is trusted only once a full step
 * has left every term with most of the curvature that it had at the anchor. This is the local
 * condition of generalised self-concordance (Bach, 2010), checked on the terms.
 */
#include "newton_state.h"

#include <math.h>

/* Once steps gain nothing, rounding explains a decrement below these shares of the value at the
 * origin, and of the noise. They are (1e4 epsilon)^2, and a thousandth of a standard error. */
static const double ROUNDING_OF_VALUE = 1e-24, ROUNDING_OF_NOISE = 1e-6;

/* A perfect fit has no dispersion left, and then a trace of the origin's stands in. */
double newton_noise(const sirtr_state *s) {
  const newton *const m = s->model;
  return fmax(m->here.dispersion, ROUNDING_OF_VALUE * fabs(m->origin_value)) / (double)s->size;
}

bool newton_is_down_to_rounding(const sirtr_state *s) {
  const newton *const m = s->model;
  const double rounding = fmax(ROUNDING_OF_VALUE * fabs(m->origin_value), s->settings->resolution);
  /* Beside a kink, a step can also gain nothing because the curvature has changed. */
  return !s->settings->kinked && m->steps_on_sample > 0 && m->contraction > 0.9 &&
         m->decrement <= fmax(rounding, ROUNDING_OF_NOISE * newton_noise(s));
}

bool newton_has_converged(const sirtr_state *s) {
  const newton *const m = s->model;
  const double enough = s->settings->tolerance * newton_noise(s);
  if (!sample_is_whole(s) || s->settings->tolerance == 0) return false;
  if (barrier_is_exhausted(&m->path, m->steps_on_sample)) return true;
  if (m->path.following) return false;
  /* A rough B can understate the decrement, so the last steps must agree with it. */
  double gained = 0;
  for (int k = 0; k < RECENT_STEPS && m->b.rough; k++) gained += m->recent[k];
  /* Beside a kink, the decrement bounds what is left only near the barrier's path. */
  const bool sound = !s->settings->kinked || barrier_is_centred(s, m->decrement);
  const bool near = sound && m->decrement <= enough && gained <= RECENT_STEPS * enough;
  return m->trusted && (near || newton_is_down_to_rounding(s));
}

void newton_judge_curvature(sirtr_state *s) {
  newton *const m = s->model;
  if (s->settings->negligible == 0) return;
  const double fall = m->trial.curvature_fall;
  const bool holds = m->kind == FULL_STEP && sample_is_whole(s) && !m->stale;
  if (s->accepted || !m->trusted) m->trusted = holds && fall <= MOST_CURVATURE_FALL;
  if (s->accepted && fall > MOST_CURVATURE_FALL) m->stale = true;
}

/* A step is idle if it is rejected. With a whole Hessian, so is one that moves a hundredth of a
 * standard error: many of those mean that the direction left to go is lost in its rounding. */
bool newton_is_idle(const sirtr_state *s, const trial_step *step) {
  const newton *const m = s->model;
  const bool whole = !m->b.rough && s->settings->negligible > 0;
  return !s->accepted || (whole && step->actual < 1e-4 * newton_noise(s));
}

/* When a proximal run ends, and with what answer.
 *
 * Where the minimum can lie on the boundary of the loss's domain, a barrier is raised as soon as a
 * step crosses that boundary. A loss with kinks has one from the start.
 */
#include "../../linalg/vector.h"
#include "nested.h"
#include "proximal_state.h"

/* While one far row holds most of the curvature, the decrement is small, but each step moves that
 * row by about a unit. So the last step may move no row by more than this. */
static const double SMALL_MOVE = 0.1;
/* A change below this share of the objective cannot be seen. */
static const double INVISIBLE = 1e-16;

/* The bound reads no rows, and is nearly always small enough. */
static bool step_is_small(proximal *m) {
  const index_set set = m->here.set;
  const double limit = SMALL_MOVE * m->settings.unit;
  double bound = 0;
  for (int a = 0; a < set.count; a++) {
    bound += fabs(m->step[set.index[a]]) * m->settings.max_abs[set.index[a]];
  }
  if (bound <= limit) return true;
  return m->loss.largest_move && m->loss.largest_move(&m->loss, set, m->step) <= limit;
}

static bool is_settled(const sirtr_state *s) {
  proximal *const m = s->model;
  if (!sample_is_whole(s) || !m->solved) return false;
  if (s->run->barrier > 0 && !barrier_is_centred(s, m->decrement)) return false;
  if (m->path.following) return true;
  if (m->decrement > proximal_enough(s)) return false;
  if (m->decrement <= INVISIBLE * fabs(s->value) + s->settings->resolution) return true;
  proximal_step_to(m, m->target);
  return step_is_small(m);
}

void proximal_raise_barrier(sirtr_state *s) {
  proximal *const m = s->model;
  m->path = barrier_start(s, m->here.mean.dispersion);
  proximal_evaluate(s);
  proximal_settle(s);
  s->radius = NAN;
}

/* Gives `here` the gradient whose step follows the tangent of the barrier's path. */
static void linearise_in_barrier(sirtr_state *s) {
  proximal *const m = s->model;
  const double weight = s->run->barrier;
  copy_on(m->here.set, m->here.gradient, m->target);
  s->run->barrier = barrier_nudged(s->run);
  m->loss.evaluate(&m->loss, s, &m->here, HESSIAN_SERVES);
  s->run->barrier = weight;
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    m->here.gradient[j] = barrier_linearised(m->target[j], m->here.gradient[j]);
  }
}

/* The tangent's step is judged by the true slope along it, and dropped if that is not downhill. */
static void measure_tangent(sirtr_state *s) {
  proximal *const m = s->model;
  s->value = proximal_objective(m, &m->here);
  proximal_step_to(m, m->target);
  m->decrement = -net_change(m->net, m->here.set, m->here.par, m->target);
  for (int a = 0; a < m->here.set.count; a++) {
    m->decrement -= m->here.gradient[m->here.set.index[a]] * m->step[m->here.set.index[a]];
  }
  if (!(m->decrement > 0)) proximal_settle(s);
}

/* The next step is taken with the old Hessian; see barrier.c. */
static void lower_barrier(sirtr_state *s) {
  proximal *const m = s->model;
  if (s->settings->kinked) {
    linearise_in_barrier(s);
    proximal_settle(s);
    m->steps_on_sample = 0;
  }
  barrier_lower(s->run);
  m->loss.evaluate(&m->loss, s, &m->here, HESSIAN_SERVES);
  if (!s->settings->kinked) proximal_settle(s);
  barrier_review(&m->path, s, m->decrement, proximal_noise(s));
  if (s->settings->kinked) measure_tangent(s);
  s->radius = NAN;
  if (is_settled(s) && proximal_evaluate(s)) proximal_settle(s);
}

/* The loss without the barrier at a point on the set. */
static double plain_loss(sirtr_state *s, const double *par) {
  proximal *const m = s->model;
  const double barrier = s->run->barrier;
  s->run->barrier = 0;
  copy_on(m->here.set, par, m->trial.par);
  m->loss.evaluate(&m->loss, s, &m->trial, HESSIAN_SERVES);
  s->run->barrier = barrier;
  return m->trial.mean.value;
}

/* The answer is the model's minimiser, which is nearer still and has the right zeros, unless that
 * lies outside the domain. */
static void take_answer(sirtr_state *s) {
  proximal *const m = s->model;
  run *const r = s->run;
  const double in_penalty = net_change(m->net, m->here.set, m->here.par, m->target);
  const double expected = m->here.mean.value - m->decrement / 2 - in_penalty;
  r->mean_loss = m->here.mean.value < 0 ? expected : fmax(expected, 0);
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    if (m->net.lasso[j] > 0 && barrier_explains(s, m->target[j])) m->target[j] = 0;
  }
  if (s->settings->bounded) r->mean_loss = plain_loss(s, m->target);
  if (isfinite(r->mean_loss)) {
    copy_on(m->here.set, m->target, r->par);
  } else {
    r->mean_loss = plain_loss(s, r->par);
  }
}

stop_reason proximal_test(sirtr_state *s) {
  proximal *const m = s->model;
  if (barrier_is_exhausted(&m->path, m->steps_on_sample)) {
    copy_on(m->here.set, m->here.par, m->target);
    take_answer(s);
    return STOP_CONVERGED;
  }
  while (is_settled(s)) {
    if (m->loss.complete && proximal_admit(m, 1)) {
      proximal_settle(s);
    } else if (m->path.following) {
      lower_barrier(s);
    } else {
      if (s->settings->tolerance == 0) break;
      take_answer(s);
      return STOP_CONVERGED;
    }
  }
  return RUNNING;
}

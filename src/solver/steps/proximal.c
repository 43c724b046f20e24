/* Proximal Newton steps (Lee, Sun and Saunders, 2014): the model is the loss's quadratic plus the
 * penalty itself. The trust region is a ball, and is met by damping, as in Levenberg and
 * Marquardt's method, since a shortened step would have no exact zeros.
 *
 * Twice the model's reduction plays the part of Newton's decrement. It is zero just where the
 * optimality conditions hold, and it says both when a sample has given all it can, and when to
 * stop.
 */
#include "proximal.h"
#include "../../linalg/vector.h"
#include "nested.h"
#include "proximal_state.h"

#include <float.h>

enum { MOST_STEPS_A_SAMPLE = 25, MOST_REJECTIONS = 40, MOST_DAMPINGS = 20 };

/* A Hessian is slow if a step leaves more than this share of the decrement. */
static const double GOOD_CONTRACTION = 0.02;
/* A change below this share of the objective is better judged by slopes. */
static const double ROUNDING_IN_VALUE = 1e-7;
/* A step may pass the radius by this factor before it is damped again. */
static const double SLACK = 1.5;

/* The loop hands its settings to start(), which finds the rest behind them. */
typedef struct {
  sirtr_settings loop;
  proximal *model;
} handover;

/* The penalty, and on a sample the prior, which keeps a separable sample's minimum finite. */
static void set_net(sirtr_state *s) {
  proximal *const m = s->model;
  scale_net(m->n_par, m->settings.lasso, m->settings.ridge, s->run->penalty, m->net);
  if (sample_is_whole(s)) return;
  add_scaled(m->n_par, m->net.ridge, 1 / (double)s->size, m->settings.prior, m->net.ridge);
}

static stop_reason start(sirtr_state *s) {
  proximal *const m = s->model = ((const handover *)s->settings)->model;
  const bool screens = m->loss.complete != NULL;
  nested_start(s);
  set_net(s);
  if (s->run->barrier > 0) m->evaluated = false;
  s->run->barrier = 0;
  s->run->on_boundary = false;
  m->path = (barrier_path){0};
  working_set_reset(&m->active, m->net.lasso, screens ? m->here.par : NULL);
  m->here.set = m->trial.set = m->active.set;
  copy(m->n_par, m->here.par, m->trial.par);
  copy(m->n_par, m->here.par, s->run->par);
  /* At a penalty of zero every column joins at once, and the last evaluation left some out. */
  if (screens && s->run->penalty == 0) m->evaluated = false;
  if (!m->evaluated && !proximal_evaluate(s)) return STOP_BAD_START;
  if (s->settings->kinked) {
    m->path = barrier_start(s, m->here.mean.dispersion);
    proximal_evaluate(s);
  }
  if (screens) proximal_admit(m, clamp(2 - m->last_penalty / s->run->penalty, 0.8, 0.9));
  proximal_extrapolate(s);
  m->last_penalty = s->run->penalty;
  m->steps_on_sample = m->rejections = 0;
  proximal_settle(s);
  return RUNNING;
}

/* New terms may put the point outside the loss's domain. Then the run starts again on them all. */
static bool grow_sample(sirtr_state *s) {
  proximal *const m = s->model;
  nested_grow(s);
  if (!proximal_evaluate(s)) {
    while (!sample_is_whole(s)) nested_grow(s);
    copy_on(m->here.set, m->origin, m->here.par);
    if (!proximal_evaluate(s)) return false;
  }
  set_net(s);
  proximal_settle(s);
  m->steps_on_sample = m->rejections = 0;
  s->radius = fmin(fmax(s->radius, proximal_step_to(m, m->target)), s->settings->max_radius);
  return true;
}

static bool sample_is_spent(const sirtr_state *s) {
  const proximal *const m = s->model;
  int freedom = 0;
  for (int j = 0; j < m->n_par; j++) freedom += m->here.par[j] != 0;
  return m->decrement <= 0.5 * freedom * proximal_noise(s) ||
         m->steps_on_sample >= MOST_STEPS_A_SAMPLE;
}

static stop_reason choose_sizes(sirtr_state *s) {
  const proximal *const m = s->model;
  if (sample_is_whole(s) && m->steps_on_sample > 0) return RUNNING;
  while (!sample_is_whole(s) && sample_is_spent(s)) {
    if (!grow_sample(s)) return STOP_BAD_START;
  }
  return proximal_test(s);
}

/* A step that crossed a kink is shortened, since damping would turn it towards the other kinks. The
 * last step is a full one, and so has the exact zeros. Returns the least that the model falls. */
static double shorten(proximal *m, double share) {
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    m->trial.par[j] = m->here.par[j] + share * m->step[j];
  }
  return share * m->decrement / 2;
}

/* Puts the trial point in the trust region, and returns the model's reduction. Each damping is
 * the one that would meet the radius if the step kept its direction. */
static double meet_radius(sirtr_state *s) {
  proximal *const m = s->model;
  copy_on(m->here.set, m->target, m->trial.par);
  double length = proximal_step_to(m, m->target), reduction = m->decrement / 2, damping = 0;
  if (isnan(s->radius)) s->radius = fmin(length, s->settings->max_radius);
  if (s->settings->kinked && length > s->radius) return shorten(m, s->radius / length);
  for (int k = 0; k < MOST_DAMPINGS && length > SLACK * s->radius; k++) {
    damping += fmax(2 * reduction / (length * length), damping) * (length / s->radius - 1);
    copy_on(m->here.set, m->here.par, m->trial.par);
    reduction = proximal_minimise(s, damping, m->trial.par).reduction;
    length = proximal_step_to(m, m->trial.par);
  }
  return reduction;
}

static trial_step try_step(sirtr_state *s) {
  proximal *const m = s->model;
  const index_set set = m->here.set;
  const double predicted = meet_radius(s), length = proximal_step_to(m, m->trial.par);
  m->loss.evaluate(&m->loss, s, &m->trial, m->last);
  const double in_loss = is_finite(&m->trial) ? m->trial.mean.value - m->here.mean.value : NAN;
  const double in_penalty = net_change(m->net, set, m->here.par, m->trial.par);
  const double rounding = ROUNDING_IN_VALUE * fabs(s->value) + s->settings->resolution;
  m->line = (step_profile){s->value, -(in_loss + in_penalty), in_penalty, in_penalty};
  for (int a = 0; a < set.count; a++) {
    const int j = set.index[a];
    m->line.first_slope += m->here.gradient[j] * m->step[j];
    m->line.last_slope += m->trial.gradient[j] * m->step[j];
  }
  double fall = m->line.fall;
  if (s->settings->kinked) {
    fall = reduction_across_kinks(s, m->line);
  } else if (fabs(fall) <= (s->settings->slopes_only ? DBL_MAX : rounding)) {
    fall = -0.5 * (m->line.first_slope + m->line.last_slope);
  }
  const double actual = predicted > 0 ? fall : NAN;
  return (trial_step){proximal_violation(m), fmin(length, s->radius), predicted, actual};
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  proximal *const m = s->model;
  m->steps_on_sample++;
  if (s->settings->kinked) {
    s->radius = s->accepted ? NAN : step->length * share_before_kink(s, m->line);
  }
  if (!s->accepted) {
    m->last = HESSIAN_MISLED;
    if (s->settings->bounded && s->run->barrier == 0 && !is_finite(&m->trial))
      proximal_raise_barrier(s);
    if (barrier_is_exhausted(&m->path, m->steps_on_sample)) return proximal_test(s);
    return ++m->rejections >= MOST_REJECTIONS ? STOP_STALLED : RUNNING;
  }
  proximal_accept(m);
  m->rejections = 0;
  const double before = m->decrement;
  proximal_settle(s);
  m->last = m->decrement > GOOD_CONTRACTION * before ? HESSIAN_IS_SLOW : HESSIAN_SERVES;
  return proximal_test(s);
}

proximal *proximal_new(smooth_part loss, proximal_settings settings, int n_par,
                       const double *first) {
  proximal *const m = NEW(proximal);
  *m = (proximal){.loss = loss,
                  .settings = settings,
                  .n_par = n_par,
                  .origin = first,
                  .here = {.par = new_copy(n_par, first), .gradient = new_vector(n_par)},
                  .trial = {.par = new_vector(n_par), .gradient = new_vector(n_par)},
                  .net = {new_vector(n_par), new_vector(n_par)},
                  .work = lasso_work_new(n_par),
                  .target = new_vector(n_par),
                  .step = new_vector(n_par),
                  .answers = {new_vector(n_par), new_vector(n_par)},
                  .active = working_set_new(n_par)};
  for (int j = 0; j < n_par; j++) {
    if (isinf(settings.lasso[j])) m->here.par[j] = 0;
  }
  return m;
}

void proximal_restrict(proximal *m, index_set candidates) {
  m->candidates = candidates;
  m->complete = false;
}

void proximal_move(proximal *m, const double *par) {
  copy(m->n_par, par, m->here.par);
  m->evaluated = false;
  m->answered[0] = m->answered[1] = 0;
}

stop_reason proximal_run(proximal *m, run *r, const sirtr_settings *settings) {
  static const step_model model = {start, choose_sizes, try_step, conclude};
  const handover both = {*settings, m};
  const stop_reason stop = sirtr(r, &both.loop, &model);
  swap(&m->answers[0], &m->answers[1]);
  copy(m->n_par, r->par, m->answers[0]);
  m->answered[1] = m->answered[0];
  m->answered[0] = r->penalty;
  return stop;
}

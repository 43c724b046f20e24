/* Proximal Newton steps (Lee, Sun and Saunders, 2014): the model is the loss's quadratic plus the
 * penalty itself. The trust region is a ball, and is met by damping, as in Levenberg and
 * Marquardt's method, since a shortened step would have no exact zeros.
 *
 * Twice the model's reduction plays the part of Newton's decrement. It is zero just where the
 * optimality conditions hold, and it says both when a sample has given all it can, and when to
 * stop.
 *
 * Where a gradient can be had column by column, steps keep to a working set. It is chosen by the
 * strong rule (Tibshirani and others, 2012), and grows until no column outside it is in violation.
 *
 * Where the minimum can lie on the boundary of the loss's domain, a barrier is raised as soon as a
 * step crosses that boundary. A loss with kinks has one from the start.
 */
#include "proximal.h"
#include "../../linalg/lasso.h"
#include "../../linalg/vector.h"
#include "../working_set.h"
#include "barrier.h"
#include "nested.h"

#include <float.h>

enum { MOST_STEPS_A_SAMPLE = 25, MOST_REJECTIONS = 40, MOST_DAMPINGS = 20 };

/* A Hessian is slow if a step leaves more than this share of the decrement. */
static const double GOOD_CONTRACTION = 0.02;
/* While one far row holds most of the curvature, the decrement is small, but each step moves that
 * row by about a unit. So the last step may move no row by more than this. */
static const double SMALL_MOVE = 0.1;
/* Shares of the objective: a change that is better judged by slopes, and one that cannot be seen.
 */
static const double ROUNDING_IN_VALUE = 1e-7, INVISIBLE = 1e-16;
/* A step may pass the radius by this factor before it is damped again. */
static const double SLACK = 1.5;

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

/* The loop hands its settings to start(), which finds the rest behind them. */
typedef struct {
  sirtr_settings loop;
  proximal *model;
} handover;

/* The decrement at one standard error from the minimum. */
static double noise(const sirtr_state *s) {
  const proximal *const m = s->model;
  return m->here.mean.dispersion / (double)s->size;
}

static double enough(const sirtr_state *s) {
  return fmax(s->settings->tolerance * noise(s), s->settings->resolution);
}

static double objective(proximal *m, const location *at) {
  for (int a = 0; a < at->set.count; a++) m->step[at->set.index[a]] = 0;
  return at->mean.value + net_change(m->net, at->set, m->step, at->par);
}

static double violation_norm(const proximal *m) {
  double squares = 0;
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    const double own = violation(m->net, j, m->here.par[j], m->here.gradient[j]);
    squares += own * own;
  }
  return sqrt(squares);
}

static void copy_on(index_set set, const double *from, double *to) {
  for (int a = 0; a < set.count; a++) to[set.index[a]] = from[set.index[a]];
}

/* Sets `step` to the way from here to `par`, and returns its length. */
static double step_to(proximal *m, const double *par) {
  double squares = 0;
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    m->step[j] = par[j] - m->here.par[j];
    squares += m->step[j] * m->step[j];
  }
  return sqrt(squares);
}

/* A loss without curvature would give an endless step. One with a slope g cannot fall for further
 * than value / g, so a curvature far below g^2 / value is harmless. */
static double least_damping(const sirtr_state *s) {
  if (s->settings->quadratic) return 0;
  const double slope = violation_norm(s->model);
  return s->value > 0 ? 1e-6 * slope * slope / s->value : 0;
}

static lasso_result minimise_model(const sirtr_state *s, double damping, double *par) {
  proximal *const m = s->model;
  const double precision = m->settings.precision;
  const double wanted = s->settings->kinked ? s->run->barrier / (double)s->size : enough(s);
  const subproblem q = {.h = &m->loss.h,
                        .set = m->here.set,
                        .centre = m->here.par,
                        .gradient = m->here.gradient,
                        .net = m->net,
                        .damping = damping,
                        .enough = precision * wanted,
                        .forcing = s->settings->quadratic ? 0 : 0.01 * precision,
                        .keeps_to_range = m->settings.keeps_to_range};
  return lasso_solve(&q, m->work, par);
}

/* Brings the target, the decrement and the run's result up to date with `here`. */
static void settle(sirtr_state *s) {
  proximal *const m = s->model;
  s->value = objective(m, &m->here);
  copy_on(m->here.set, m->here.par, m->target);
  const lasso_result model = minimise_model(s, least_damping(s), m->target);
  m->decrement = fmax(2 * model.reduction, 0);
  m->solved = model.solved;
  copy_on(m->here.set, m->here.par, s->run->par);
  s->run->mean_loss = sample_is_whole(s) && s->run->barrier == 0 ? m->here.mean.value : NAN;
}

/* Returns whether any column's gradient passes `share` of its lasso penalty, and so joins. */
static bool admit(proximal *m, double share) {
  if (!m->complete) m->loss.complete(&m->loss, &m->here, m->candidates);
  m->complete = true;
  if (!working_set_grow(&m->active, m->candidates, m->net.lasso, m->here.gradient, share))
    return false;
  m->here.set = m->trial.set = m->active.set;
  m->loss.widen(&m->loss, m->here.set);
  return true;
}

/* The penalty, and on a sample the prior, which keeps a separable sample's minimum finite. */
static void set_net(sirtr_state *s) {
  proximal *const m = s->model;
  scale_net(m->n_par, m->settings.lasso, m->settings.ridge, s->run->penalty, m->net);
  if (sample_is_whole(s)) return;
  add_scaled(m->n_par, m->net.ridge, 1 / (double)s->size, m->settings.prior, m->net.ridge);
}

static bool is_finite(const location *at) {
  double sum = at->mean.value;
  for (int a = 0; a < at->set.count; a++) sum += at->gradient[at->set.index[a]];
  return isfinite(sum);
}

static bool evaluate_here(sirtr_state *s) {
  proximal *const m = s->model;
  m->loss.evaluate(&m->loss, s, &m->here, HESSIAN_SERVES);
  m->evaluated = is_finite(&m->here);
  m->complete = false;
  if (m->evaluated) m->loss.accept(&m->loss, NULL, &m->here);
  return m->evaluated;
}

static void move_to_trial(proximal *m) {
  m->loss.accept(&m->loss, &m->here, &m->trial);
  const location left = m->here;
  m->here = m->trial;
  m->trial = left;
  m->complete = false;
}

/* The predictor of a continuation method: the line through the last two answers, with zeros where
 * it changes a sign. Least squares is linear in the penalty between changes of the active set. Near
 * separation, a logit is linear in its logarithm. So other losses take the square root. */
static void extrapolate(sirtr_state *s) {
  proximal *const m = s->model;
  const double power = s->settings->quadratic ? 1 : 0.5, last = pow(m->answered[0], power);
  const double share = (last - pow(s->run->penalty, power)) / (pow(m->answered[1], power) - last);
  if (!(m->answered[1] > 0 && share > 0 && share < 2) || s->settings->bounded ||
      s->settings->kinked)
    return;
  for (int a = 0; a < m->here.set.count; a++) {
    const int j = m->here.set.index[a];
    const double own = m->answers[0][j], next = own + share * (own - m->answers[1][j]);
    m->trial.par[j] = next * own > 0 || m->net.lasso[j] == 0 ? next : 0;
  }
  m->loss.evaluate(&m->loss, s, &m->trial, HESSIAN_SERVES);
  if (is_finite(&m->trial) && objective(m, &m->trial) < objective(m, &m->here)) move_to_trial(m);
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
  if (!m->evaluated && !evaluate_here(s)) return STOP_BAD_START;
  if (s->settings->kinked) {
    m->path = barrier_start(s, m->here.mean.dispersion);
    evaluate_here(s);
  }
  if (screens) admit(m, clamp(2 - m->last_penalty / s->run->penalty, 0.8, 0.9));
  extrapolate(s);
  m->last_penalty = s->run->penalty;
  m->steps_on_sample = m->rejections = 0;
  settle(s);
  return RUNNING;
}

/* New terms may put the point outside the loss's domain. Then the run starts again on them all. */
static bool grow_sample(sirtr_state *s) {
  proximal *const m = s->model;
  nested_grow(s);
  if (!evaluate_here(s)) {
    while (!sample_is_whole(s)) nested_grow(s);
    copy_on(m->here.set, m->origin, m->here.par);
    if (!evaluate_here(s)) return false;
  }
  set_net(s);
  settle(s);
  m->steps_on_sample = m->rejections = 0;
  s->radius = fmin(fmax(s->radius, step_to(m, m->target)), s->settings->max_radius);
  return true;
}

static bool sample_is_spent(const sirtr_state *s) {
  const proximal *const m = s->model;
  int freedom = 0;
  for (int j = 0; j < m->n_par; j++) freedom += m->here.par[j] != 0;
  return m->decrement <= 0.5 * freedom * noise(s) || m->steps_on_sample >= MOST_STEPS_A_SAMPLE;
}

static bool is_settled(const sirtr_state *s) {
  proximal *const m = s->model;
  if (!sample_is_whole(s) || !m->solved) return false;
  if (s->run->barrier > 0 && !barrier_is_centred(s, m->decrement)) return false;
  if (m->path.following) return true;
  if (m->decrement > enough(s)) return false;
  if (m->decrement <= INVISIBLE * fabs(s->value) + s->settings->resolution) return true;
  step_to(m, m->target);
  return m->loss.largest_move(&m->loss, m->here.set, m->step) <= SMALL_MOVE * m->settings.unit;
}

static void raise_barrier(sirtr_state *s) {
  proximal *const m = s->model;
  m->path = barrier_start(s, m->here.mean.dispersion);
  evaluate_here(s);
  settle(s);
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
  s->value = objective(m, &m->here);
  step_to(m, m->target);
  m->decrement = -net_change(m->net, m->here.set, m->here.par, m->target);
  for (int a = 0; a < m->here.set.count; a++) {
    m->decrement -= m->here.gradient[m->here.set.index[a]] * m->step[m->here.set.index[a]];
  }
  if (!(m->decrement > 0)) settle(s);
}

/* The next step is taken with the old Hessian; see barrier.c. */
static void lower_barrier(sirtr_state *s) {
  proximal *const m = s->model;
  if (s->settings->kinked) {
    linearise_in_barrier(s);
    settle(s);
    m->steps_on_sample = 0;
  }
  barrier_lower(s->run);
  m->loss.evaluate(&m->loss, s, &m->here, HESSIAN_SERVES);
  if (!s->settings->kinked) settle(s);
  barrier_review(&m->path, s, m->decrement, noise(s));
  if (s->settings->kinked) measure_tangent(s);
  s->radius = NAN;
  if (is_settled(s) && evaluate_here(s)) settle(s);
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

static stop_reason test_optimality(sirtr_state *s) {
  proximal *const m = s->model;
  if (barrier_is_exhausted(&m->path, m->steps_on_sample)) {
    copy_on(m->here.set, m->here.par, m->target);
    take_answer(s);
    return STOP_CONVERGED;
  }
  while (is_settled(s)) {
    if (m->loss.complete && admit(m, 1)) {
      settle(s);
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

static stop_reason choose_sizes(sirtr_state *s) {
  const proximal *const m = s->model;
  if (sample_is_whole(s) && m->steps_on_sample > 0) return RUNNING;
  while (!sample_is_whole(s) && sample_is_spent(s)) {
    if (!grow_sample(s)) return STOP_BAD_START;
  }
  return test_optimality(s);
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
  double length = step_to(m, m->target), reduction = m->decrement / 2, damping = 0;
  if (isnan(s->radius)) s->radius = fmin(length, s->settings->max_radius);
  if (s->settings->kinked && length > s->radius) return shorten(m, s->radius / length);
  for (int k = 0; k < MOST_DAMPINGS && length > SLACK * s->radius; k++) {
    damping += fmax(2 * reduction / (length * length), damping) * (length / s->radius - 1);
    copy_on(m->here.set, m->here.par, m->trial.par);
    reduction = minimise_model(s, damping, m->trial.par).reduction;
    length = step_to(m, m->trial.par);
  }
  return reduction;
}

static trial_step try_step(sirtr_state *s) {
  proximal *const m = s->model;
  const index_set set = m->here.set;
  const double predicted = meet_radius(s), length = step_to(m, m->trial.par);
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
  return (trial_step){violation_norm(m), fmin(length, s->radius), predicted, actual};
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  proximal *const m = s->model;
  m->steps_on_sample++;
  if (s->settings->kinked) {
    s->radius = s->accepted ? NAN : step->length * share_before_kink(s, m->line);
  }
  if (!s->accepted) {
    m->last = HESSIAN_MISLED;
    if (s->settings->bounded && s->run->barrier == 0 && !is_finite(&m->trial)) raise_barrier(s);
    if (barrier_is_exhausted(&m->path, m->steps_on_sample)) return test_optimality(s);
    return ++m->rejections >= MOST_REJECTIONS ? STOP_STALLED : RUNNING;
  }
  move_to_trial(m);
  m->rejections = 0;
  const double before = m->decrement;
  settle(s);
  m->last = m->decrement > GOOD_CONTRACTION * before ? HESSIAN_IS_SLOW : HESSIAN_SERVES;
  return test_optimality(s);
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

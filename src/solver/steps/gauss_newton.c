/* The second-order step model for small networks: Levenberg-Marquardt on a growing sample.
 *
 * The step solves (B + I / radius) p = -g, with B the Gauss-Newton matrix plus the penalty.
 */
#include "../../linalg/cholesky.h"
#include "../../linalg/vector.h"
#include "nested.h"

enum { WINDOW = 10, MOST_REJECTIONS = 30, STEPS_A_PENALTY = 3 };

/* The evidence rule alone leaves noisy tables a little overfitted, so its penalty is doubled. */
static const double CAUTION = 2;
static const double LEAST_PENALTY = 1e-14, MOST_PENALTY = 1e3, MOST_PENALTY_CHANGE = 3;
static const double STEADY_DRIFT = 0.05;
/* Where the terms have no noise, a gain counts against this share of the first loss. */
static const double LEAST_NOISE = 1e-7;

typedef struct {
  point here;
  cholesky factor;
  double *trial, *gradient, *step, *diagonal, *inverse_root;
  double start_value;
  double gains[WINDOW]; /* the last accepted reductions */
  double penalty_drift; /* the last change in the penalty's logarithm */
  int steps_on_sample, rejections;
} gauss_newton;

static void settle(sirtr_state *s) {
  const gauss_newton *const m = s->model;
  run *const r = s->run;
  copy(r->n_par, m->here.par, r->par);
  copy(r->n_par, m->here.gradient, m->gradient);
  add_penalty_gradient(r, r->par, m->gradient);
  s->value = m->here.value + penalty_value(r, r->par);
  r->mean_loss = sample_is_whole(s) ? m->here.value : NAN;
}

static bool evaluate_here(sirtr_state *s, int64_t from) {
  gauss_newton *const m = s->model;
  point_evaluate(s, &m->here, from, (request){.hessian_share = curvature_share(s, s->size - from)});
  settle(s);
  return point_is_finite(s, &m->here);
}

/* How many parameters the data determine, among the penalised ones and among all. The others are
 * counted as if they were penalised too, since the bias of an idle unit is not determined. */
typedef struct {
  double penalised, all;
} freedom;

static freedom count_determined(const sirtr_state *s) {
  gauss_newton *const m = s->model;
  const run *const r = s->run;
  for (int j = 0; j < r->n_par; j++) m->diagonal[j] = r->penalty;
  cholesky_factor(&m->factor, m->here.curvature, m->diagonal);
  cholesky_inverse_root(&m->factor, m->inverse_root);
  freedom count = {0, 0};
  for (ptrdiff_t j = 0; j < r->n_par; j++) {
    const double *const column = m->inverse_root + j * r->n_par;
    const double own = 1 - r->penalty * dot(r->n_par, column, column);
    count.all += own;
    if (r->penalty_factor[j] > 0) count.penalised += own;
  }
  return count;
}

/* MacKay's evidence rule: the prior variance of a weight is the sum of their squares over the
 * number that the data determine. An unknown dispersion is the one that generalised
 * cross-validation expects on new terms, so a network that interpolates is not thought perfect. */
static void update_penalty(sirtr_state *s) {
  gauss_newton *const m = s->model;
  run *const r = s->run;
  const freedom determined = count_determined(s);
  const double size = (double)s->size, optimism = size / fmax(size - determined.all, 1e-3);
  const bool estimated = m->here.dispersion == 2 * m->here.value;
  const double dispersion = m->here.dispersion * (estimated ? optimism * optimism : 1);
  const double evidence = determined.penalised * dispersion / (size * 2 * penalty_value(r, r->par));
  const double factor = clamp(CAUTION * evidence, 1 / MOST_PENALTY_CHANGE, MOST_PENALTY_CHANGE);
  const double next = clamp(r->penalty * factor, LEAST_PENALTY, MOST_PENALTY);
  m->penalty_drift = log(next / r->penalty);
  r->penalty = next;
  settle(s);
}

static stop_reason start(sirtr_state *s) {
  gauss_newton *const m = s->model = NEW(gauss_newton);
  const run *const r = s->run;
  *m = (gauss_newton){.here = point_new(r),
                      .factor = cholesky_new(curvature_matrix(&r->problem->shape, 0)),
                      .trial = new_vector(r->n_par),
                      .gradient = new_vector(r->n_par),
                      .step = new_vector(r->n_par),
                      .diagonal = new_vector(r->n_par),
                      .inverse_root = new_vector(curvature_length(&r->problem->shape))};
  nested_start(s);
  if (s->settings->choose_penalty) s->run->penalty *= (double)r->problem->n_terms / (double)s->size;
  if (!evaluate_here(s, 0)) return STOP_BAD_START;
  m->start_value = m->here.value;
  if (isnan(s->radius)) {
    double steepest = 1e-300;
    for (ptrdiff_t j = 0; j < r->n_par; j++) {
      steepest = fmax(steepest, m->here.curvature[j * r->n_par + j]);
    }
    s->radius = fmin(10 / steepest, s->settings->max_radius);
  }
  return RUNNING;
}

/* Whether the last WINDOW steps together raised the log-likelihood by less than `little`. */
static bool has_slowed(const sirtr_state *s, double little) {
  const gauss_newton *const m = s->model;
  double gained = 0;
  for (int k = 0; k < WINDOW; k++) gained += m->gains[k];
  const double noise = m->here.dispersion / (double)s->size + LEAST_NOISE * m->start_value;
  return m->steps_on_sample >= WINDOW && gained <= little * noise;
}

static stop_reason choose_sizes(sirtr_state *s) {
  gauss_newton *const m = s->model;
  if (sample_is_whole(s)) return RUNNING;
  if (!has_slowed(s, 0.5 * s->run->n_par) && m->rejections < WINDOW) return RUNNING;
  const double old = (double)s->size;
  const int64_t from = nested_grow(s);
  if (s->settings->choose_penalty) s->run->penalty *= old / (double)s->size;
  m->steps_on_sample = m->rejections = 0;
  return evaluate_here(s, from) ? RUNNING : STOP_BAD_START;
}

static trial_step try_step(sirtr_state *s) {
  gauss_newton *const m = s->model;
  const run *const r = s->run;
  for (int j = 0; j < r->n_par; j++) {
    m->diagonal[j] = r->penalty * r->penalty_factor[j] + 1 / s->radius;
  }
  cholesky_factor(&m->factor, m->here.curvature, m->diagonal);
  copy(r->n_par, m->gradient, m->step);
  cholesky_solve(&m->factor, m->step);
  add_scaled(r->n_par, r->par, -1, m->step, m->trial);
  const double predicted =
      0.5 * (dot(r->n_par, m->gradient, m->step) + dot(r->n_par, m->step, m->step) / s->radius);
  const double value = sample_objective(r, m->trial, (sample){0, s->size, 0}, NULL);
  return (trial_step){norm(r->n_par, m->gradient), s->radius, predicted, s->value - value};
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  gauss_newton *const m = s->model;
  const sirtr_settings *const settings = s->settings;
  m->rejections = s->accepted ? 0 : m->rejections + 1;
  if (s->accepted) {
    /* Nielsen's rule: the radius grows only as far as the model proved right. */
    const double fit = 2 * step->actual / step->predicted - 1;
    s->radius = fmin(s->radius, step->length / fmax(1 - fit * fit * fit, 1e-3));
    m->gains[m->steps_on_sample++ % WINDOW] = step->actual;
    copy(s->run->n_par, m->trial, m->here.par);
    if (!evaluate_here(s, 0)) return STOP_DIVERGED;
    if (settings->choose_penalty && m->steps_on_sample % STEPS_A_PENALTY == 0) update_penalty(s);
  }
  if (!sample_is_whole(s) || settings->tolerance == 0) return RUNNING;
  const bool steady = fabs(m->penalty_drift) < STEADY_DRIFT;
  const bool done =
      (has_slowed(s, settings->tolerance) && steady) || m->rejections >= MOST_REJECTIONS;
  return done ? STOP_CONVERGED : RUNNING;
}

const step_model gauss_newton_model = {start, choose_sizes, try_step, conclude};

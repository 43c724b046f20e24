/* The second-order step model for linear models and users' objectives.
 *
 * The model is quadratic, and the trust region is a ball in the norm of its own matrix B, so the
 * step is Newton's, shortened if need be. The decrement g'B^-1 g, times n and over the dispersion,
 * is the squared distance to the minimum in standard errors. It says both when a sample has given
 * all it can, and when to stop.
 */
#include "metric.h"
#include "nested.h"
#include "vector.h"
#include <stdlib.h>
#include <stdio.h>
#define T(name, d) (getenv(name) ? atof(getenv(name)) : (d))

enum { MOST_STEPS_A_SAMPLE = 25, MOST_REJECTIONS = 30, MOST_RETREATS = 60, RECENT_STEPS = 5 };

#define GOOD_CONTRACTION T("GC", 0.02) /* of the decrement; a worse one calls for new curvature */
static const double ROUNDING_IN_VALUE = 1e-7;
#define LONGEST_STRETCH T("LS", 4)

typedef struct {
  point here, trial; /* `here` keeps the last curvature, which may be an earlier point's */
  metric b;
  const double *origin;
  double *gradient, *direction, *probes, *work;
  double origin_value, decrement, resolution;
  double contraction, stretch, trial_share;
  double recent[RECENT_STEPS]; /* the last reductions */
  int steps_on_sample, steps_on_curvature, rejections;
} newton;

/* A small sample can be separable, or lack a column. The prior keeps its minimum finite. */
static double prior(const sirtr_state *s, int j) {
  return sample_is_whole(s) ? 0 : s->settings->prior[j] / (double)s->size;
}

static double objective(const sirtr_state *s, const point *p) {
  const newton *const m = s->model;
  double pull = 0;
  for (int j = 0; j < s->run->n_par && !sample_is_whole(s); j++) {
    pull += prior(s, j) * (p->par[j] - m->origin[j]) * (p->par[j] - m->origin[j]);
  }
  return p->value + penalty_value(s->run, p->par) + 0.5 * pull;
}

static void objective_gradient(const sirtr_state *s, const point *p, double *out) {
  const newton *const m = s->model;
  copy(s->run->n_par, p->gradient, out);
  add_penalty_gradient(s->run, p->par, out);
  for (int j = 0; j < s->run->n_par && !sample_is_whole(s); j++) {
    out[j] += prior(s, j) * (p->par[j] - m->origin[j]);
  }
}

static void use_curvature(sirtr_state *s) {
  newton *const m = s->model;
  const run *const r = s->run;
  for (int j = 0; j < r->n_par; j++) m->work[j] = r->penalty * r->penalty_factor[j] + prior(s, j);
  metric_set(&m->b, m->here.curvature, m->work);
  m->steps_on_curvature = 0;
}

/* Brings the direction, the decrement and the run's result up to date with `here`. */
static void settle(sirtr_state *s) {
  newton *const m = s->model;
  run *const r = s->run;
  objective_gradient(s, &m->here, m->gradient);
  copy(r->n_par, m->gradient, m->direction);
  metric_solve(&m->b, m->direction);
  m->decrement = fmax(dot(r->n_par, m->gradient, m->direction), 0);
  m->stretch = 1;
  s->value = m->here.value + penalty_value(r, m->here.par);
  copy(r->n_par, m->here.par, r->par);
  r->mean_loss = sample_is_whole(s) ? m->here.value : NAN;
  r->curvature = m->here.curvature;
  r->curvature_exact = m->here.exact && sample_is_whole(s);
  if (T("V", 0)) fprintf(stderr, "n %ld dec %.3g f %.10g age %d read %.2f\n", (long)s->size, m->decrement * s->size / m->here.dispersion, s->value, m->steps_on_curvature, r->problem->terms_read / r->problem->n_terms);
}

static request curvature_request(const sirtr_state *s, int64_t rows) {
  const newton *const m = s->model;
  const double share = curvature_share(s, rows);
  if (share < 1) metric_probes(&m->b, m->probes);
  return (request){.share = share, .probes = share < 1 ? m->probes : NULL};
}

static stop_reason start(sirtr_state *s) {
  newton *const m = s->model = NEW(newton);
  const run *const r = s->run;
  *m = (newton){.here = point_new(r),
                .trial = point_new(r),
                .b = metric_new(&r->problem->shape, s->settings->shift_invariant),
                .origin = new_copy(r->n_par, r->par),
                .gradient = new_vector(r->n_par),
                .direction = new_vector(r->n_par),
                .probes = new_vector((ptrdiff_t)N_PROBES * r->n_par),
                .work = new_vector(r->n_par),
                .contraction = 1};
  nested_start(s);
  point_evaluate(s, &m->here, 0, (request){.share = 1});
  if (!point_is_finite(s, &m->here)) return STOP_BAD_START;
  m->origin_value = m->here.value;
  use_curvature(s);
  settle(s);
  m->resolution = fmax(s->settings->resolution, 1e-24 * m->decrement);
  return RUNNING;
}

/* New terms can show that the sample misled: the point may be outside their domain, or far worse
 * than the start. Then it goes back towards the start. */
static bool retreat_if_misled(sirtr_state *s) {
  newton *const m = s->model;
  const run *const r = s->run;
  const sample rows = {0, s->size, 0};
  if (point_is_finite(s, &m->here) && m->here.value <= m->origin_value + fabs(m->origin_value)) {
    return true;
  }
  const double at_origin = sample_objective(r, m->origin, rows, NULL);
  double value = m->here.value + penalty_value(r, m->here.par);
  for (int k = 0; k < MOST_RETREATS && isfinite(at_origin) && !(value <= at_origin); k++) {
    add_scaled(r->n_par, m->here.par, 1, m->origin, m->here.par);
    scale(r->n_par, 0.5, m->here.par);
    value = sample_objective(r, m->here.par, rows, NULL);
  }
  m->origin_value = at_origin;
  point_evaluate(s, &m->here, 0, (request){.share = 1});
  return point_is_finite(s, &m->here);
}

static bool sample_is_spent(const sirtr_state *s) {
  const newton *const m = s->model;
  const double noise = s->run->n_par * m->here.dispersion / (double)s->size;
  return m->decrement <= fmax(T("NZ", 1) * noise, m->resolution) || m->steps_on_sample >= MOST_STEPS_A_SAMPLE;
}

static bool has_converged(const sirtr_state *s) {
  const newton *const m = s->model;
  const double enough = s->settings->tolerance * m->here.dispersion / (double)s->size;
  if (!sample_is_whole(s) || s->settings->tolerance == 0) return false;
  /* A rough B can understate the decrement, so the last steps must agree with it. */
  double gained = 0;
  for (int k = 0; k < RECENT_STEPS && m->b.rough; k++) gained += m->recent[k];
  const bool stuck = m->rejections > 0 || m->contraction > 0.9;
  return (m->decrement <= enough && gained <= enough) || (stuck && m->decrement <= m->resolution);
}

static stop_reason choose_sizes(sirtr_state *s) {
  newton *const m = s->model;
  while (!sample_is_whole(s) && sample_is_spent(s)) {
    const int64_t from = nested_grow(s);
    point_evaluate(s, &m->here, from, curvature_request(s, s->size - from));
    if (!retreat_if_misled(s)) return STOP_BAD_START;
    if (!m->b.rough) m->b.n_pairs = 0;
    use_curvature(s);
    settle(s);
    m->steps_on_sample = m->rejections = 0;
    m->contraction = 0;
    s->radius = fmin(fmax(s->radius, sqrt(m->decrement)), s->settings->max_radius);
  }
  return has_converged(s) ? STOP_CONVERGED : RUNNING;
}

/* Curvature is asked for with the trial point's value, so that it takes no pass of its own. */
static bool wants_curvature(const sirtr_state *s) {
  const newton *const m = s->model;
  const double share = (double)s->size / (double)s->run->problem->n_terms;
  const double cost = s->settings->curvature_cost / fmax(share, curvature_share(s, s->run->problem->n_terms));
  const bool nearly_free = cost <= T("NF", 0.1);
  const bool repays = m->contraction > GOOD_CONTRACTION && m->steps_on_curvature + 1 >= cost * T("RP", 0.3);
  return nearly_free || repays;
}

static trial_step try_step(sirtr_state *s) {
  newton *const m = s->model;
  const int n_par = s->run->n_par;
  const double whole = sqrt(m->decrement);
  if (isnan(s->radius)) s->radius = fmin(whole, s->settings->max_radius);
  const double length = fmin(m->stretch * whole, s->radius), t = whole > 0 ? length / whole : 0;
  add_scaled(n_par, m->here.par, -t, m->direction, m->trial.par);

  const request wanted = wants_curvature(s) ? curvature_request(s, s->size) : (request){0};
  m->trial_share = wanted.share;
  point_evaluate(s, &m->trial, 0, wanted);
  objective_gradient(s, &m->trial, m->work);

  const double before = objective(s, &m->here), inside = fmin(t, 1);
  double actual = point_is_finite(s, &m->trial) ? before - objective(s, &m->trial) : NAN;
  if (fabs(actual) <= ROUNDING_IN_VALUE * fabs(before)) { /* the slopes are more accurate */
    actual = 0.5 * t * (m->decrement + dot(n_par, m->work, m->direction));
  }
  return (trial_step){norm(n_par, m->gradient), length, m->decrement * inside * (1 - inside / 2),
                      actual};
}

/* A sample cannot see a direction whose curvature has fallen below about size / rows of what it
 * was. That much of the old matrix is kept, so such a direction is not taken to be flat. */
static void adopt_curvature(sirtr_state *s) {
  newton *const m = s->model;
  const problem_shape *const shape = &s->run->problem->shape;
  if (m->trial_share < 1) {
    const double kept = T("KP", 0.25) * curvature_matrix(shape, 0).size / s->settings->curvature_rows;
    add_scaled(curvature_length(shape), m->trial.curvature, kept, m->here.curvature,
               m->trial.curvature);
  }
  swap(&m->here.curvature, &m->trial.curvature);
  if (s->settings->true_hessian && !m->b.rough) m->b.n_pairs = 0;
  use_curvature(s);
}

/* Where classes separate, the loss falls like exp(-x), and each Newton step leaves a share 1 / e
 * of the slope and of the decrement. Longer steps get there sooner. */
static double choose_stretch(const sirtr_state *s, double slope_left) {
  const newton *const m = s->model;
  const bool tail = slope_left > T("SL", 0.25) && m->contraction > 0.2 && m->contraction < 0.6;
  if (!tail || !s->settings->true_hessian || m->b.rough || m->steps_on_curvature > 0) return 1;
  const double enough = s->settings->tolerance * m->here.dispersion / (double)s->size;
  return fmax(1, fmin(LONGEST_STRETCH, 1 + log(m->decrement / enough)));
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  newton *const m = s->model;
  const int n_par = s->run->n_par;
  m->steps_on_sample++;
  m->rejections = s->accepted ? 0 : m->rejections + 1;
  memmove(m->recent + 1, m->recent, (RECENT_STEPS - 1) * sizeof(double));
  m->recent[0] = s->accepted ? step->actual : 0;
  if (T("V", 0)) fprintf(stderr, "   t %.3g acc %d ratio %.3g\n", step->length / sqrt(m->decrement), s->accepted, step->actual / step->predicted);
  if (s->accepted) {
    const double decrement = m->decrement;
    const double slope_left = dot(n_par, m->work, m->direction) / decrement;
    add_scaled(n_par, m->work, -1, m->gradient, m->work);
    add_scaled(n_par, m->trial.par, -1, m->here.par, m->direction);
    metric_add_pair(&m->b, m->direction, m->work);
    m->steps_on_curvature++;
    if (m->trial_share > 0) adopt_curvature(s);
    swap(&m->here.curvature, &m->trial.curvature); /* so that it stays through the exchange */
    const point left = m->here;
    m->here = m->trial;
    m->trial = left;
    settle(s);
    m->contraction = m->decrement / decrement;
    m->stretch = choose_stretch(s, slope_left);
  } else if (m->stretch > 1) {
    m->stretch = 1;
  } else {
    m->contraction = 1;
  }
  if (has_converged(s)) return STOP_CONVERGED;
  const bool hopeless = m->rejections >= MOST_REJECTIONS && s->settings->tolerance > 0;
  return hopeless ? STOP_STALLED : RUNNING;
}

const step_model newton_model = {start, choose_sizes, try_step, conclude};

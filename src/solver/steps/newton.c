/* The second-order step model for linear models and users' objectives.
 *
 * The model is quadratic, and the trust region is a ball in the norm of its own matrix B, so the
 * step is Newton's, shortened if need be. The decrement g'B^-1 g, times n and over the dispersion,
 * is the squared distance to the minimum in standard errors. It says both when a sample has given
 * all it can, and when to stop.
 */
#include "../../linalg/vector.h"
#include "nested.h"
#include "swing.h"

enum { MOST_STEPS_A_SAMPLE = 25, MOST_REJECTIONS = 30, MOST_RETREATS = 60, RECENT_STEPS = 5 };

/* New curvature is due after a poorer contraction of the decrement, or a longer drift. Its cost is
 * in evaluations of the sample: a slight one is always paid, and any other once a step has been
 * taken for each PAID_BY_A_STEP of it. */
static const double GOOD_CONTRACTION = 0.02, LONG_DRIFT = 0.7, SLIGHT_COST = 0.1,
                    PAID_BY_A_STEP = 3;
/* Curvature, in one term's units: what separation leaves, and what rounding hides. */
static const double FAINT = 0.6, INVISIBLE = 1e-9;
/* A slide down a slope without curvature is not followed below this squared distance. */
static const double LEAST_SLIDE = 0.1;
static const double ROUNDING_IN_VALUE = 1e-7, FIRST_SWING = 3;

typedef struct {
  point here, trial; /* `here` keeps the last curvature, which may be an earlier point's */
  metric b;
  const double *origin;
  double *gradient, *direction, *step, *probes, *work;
  double origin_value, decrement, resolution, most_swing;
  double contraction, drift; /* the decrement's last ratio; the swing since the last curvature */
  double trial_share;
  bool full_step, damped, leapt; /* the trial step */
  double recent[RECENT_STEPS];   /* the last reductions */
  int steps_on_sample, steps_on_curvature, rejections;
} newton;

/* The decrement at one standard error from the minimum. */
static double noise(const sirtr_state *s) {
  const newton *const m = s->model;
  return m->here.dispersion / (double)s->size;
}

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
  /* Where every term is fitted with near certainty, there is little curvature to be rounded. */
  const double invisible = INVISIBLE * noise(s) * fmin(1, 10 * m->here.curvature[0]);
  metric_set(&m->b, m->here.curvature, m->work, invisible);
  if (curvature_share(s, r->problem->n_terms) < 1) metric_probes(&m->b, m->probes);
  m->drift = m->steps_on_curvature = 0;
}

/* Brings the direction, the decrement and the run's result up to date with `here`. */
static void settle(sirtr_state *s) {
  newton *const m = s->model;
  run *const r = s->run;
  objective_gradient(s, &m->here, m->gradient);
  copy(r->n_par, m->gradient, m->direction);
  metric_damp(&m->b, 0);
  metric_solve(&m->b, m->direction);
  m->decrement = fmax(dot(r->n_par, m->gradient, m->direction), 0);
  s->value = m->here.value + penalty_value(r, m->here.par);
  copy(r->n_par, m->here.par, r->par);
  r->mean_loss = sample_is_whole(s) ? m->here.value : NAN;
  r->curvature = m->here.curvature;
  r->curvature_exact = m->here.exact && sample_is_whole(s);
}

static request curvature_request(const sirtr_state *s, int64_t rows) {
  newton *const m = s->model;
  const double share = curvature_share(s, rows);
  if (share >= 1) return (request){.share = 1};
  if (m->leapt) stretch_probes(&m->b, FAINT * noise(s), m->probes, m->work);
  return (request){.share = share, .probes = m->probes};
}

static stop_reason start(sirtr_state *s) {
  newton *const m = s->model = NEW(newton);
  const run *const r = s->run;
  const sirtr_settings *const settings = s->settings;
  *m = (newton){.here = point_new(r),
                .trial = point_new(r),
                .b = metric_new(&r->problem->shape, settings->shift_invariant, settings->reach),
                .origin = new_copy(r->n_par, r->par),
                .gradient = new_vector(r->n_par),
                .direction = new_vector(r->n_par),
                .step = new_vector(r->n_par),
                .probes = new_vector((ptrdiff_t)N_PROBES * r->n_par),
                .work = new_vector(r->n_par),
                .most_swing = FIRST_SWING,
                .contraction = 1};
  nested_start(s);
  point_evaluate(s, &m->here, 0, (request){.share = 1});
  if (!point_is_finite(s, &m->here)) return STOP_BAD_START;
  m->origin_value = m->here.value;
  use_curvature(s);
  settle(s);
  m->resolution = fmax(settings->resolution, 1e-24 * m->decrement);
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
  return m->decrement <= fmax(0.5 * s->run->n_par * noise(s), m->resolution) ||
         m->steps_on_sample >= MOST_STEPS_A_SAMPLE;
}

static bool has_converged(const sirtr_state *s) {
  const newton *const m = s->model;
  const double enough = s->settings->tolerance * noise(s);
  if (!sample_is_whole(s) || s->settings->tolerance == 0) return false;
  /* A rough B can understate the decrement, so the last steps must agree with it. */
  double gained = 0;
  for (int k = 0; k < RECENT_STEPS && m->b.rough; k++) gained += m->recent[k];
  const bool stuck = m->steps_on_sample > 0 && m->contraction > 0.9;
  return (m->decrement <= enough && gained <= 5 * enough) ||
         (stuck && m->decrement <= m->resolution);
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
  const int64_t all = s->run->problem->n_terms;
  const double share = fmax((double)s->size / (double)all, curvature_share(s, all));
  const double cost = s->settings->curvature_cost / share;
  /* A rough B never contracts well, so it is renewed at lengthening intervals. */
  const bool aged = m->b.rough ? 2 * m->steps_on_curvature >= m->steps_on_sample
                               : m->contraction > GOOD_CONTRACTION;
  const bool stale = aged || m->drift > LONG_DRIFT;
  const bool repays = PAID_BY_A_STEP * (m->steps_on_curvature + 1) >= cost;
  return cost <= SLIGHT_COST || m->leapt || (stale && repays);
}

static bool has_fresh_hessian(const sirtr_state *s) {
  const newton *const m = s->model;
  return s->settings->true_hessian && !m->b.rough && m->steps_on_curvature == 0 &&
         sample_is_whole(s);
}

static bool add_leap(const sirtr_state *s) {
  newton *const m = s->model;
  const double swing = swing_of(&m->b, m->step);
  if (!has_fresh_hessian(s) || m->rejections > 0 || swing < 0.5 || swing > 30) return false;
  const double spent = 0.03 * s->settings->tolerance * noise(s);
  if (!find_leap(&m->b, m->gradient, spent, FAINT * noise(s), m->work)) return false;
  add_scaled(s->run->n_par, m->step, -1, m->work, m->step);
  return true;
}

static trial_step try_step(sirtr_state *s) {
  newton *const m = s->model;
  const int n_par = s->run->n_par;
  copy(n_par, m->direction, m->step);
  limit_swing(&m->b, m->gradient, m->most_swing, m->step);
  const double slope = fmax(dot(n_par, m->gradient, m->step), 0), whole = sqrt(slope);
  if (isnan(s->radius)) s->radius = fmin(whole, s->settings->max_radius);
  const double length = fmin(whole, s->radius), t = whole > 0 ? length / whole : 0;
  scale(n_par, -t, m->step);
  m->damped = slope < 0.8 * m->decrement;
  m->full_step = t == 1 && !m->damped;
  m->leapt = m->full_step && add_leap(s);
  m->drift += swing_of(&m->b, m->step);
  add_scaled(n_par, m->here.par, 1, m->step, m->trial.par);

  const request wanted = wants_curvature(s) ? curvature_request(s, s->size) : (request){0};
  m->trial_share = wanted.share;
  point_evaluate(s, &m->trial, 0, wanted);
  objective_gradient(s, &m->trial, m->work);

  const double before = objective(s, &m->here);
  double actual = point_is_finite(s, &m->trial) ? before - objective(s, &m->trial) : NAN;
  const double rounding =
      ROUNDING_IN_VALUE * (fabs(before) + ROUNDING_IN_VALUE * fabs(m->origin_value));
  if (fabs(actual) <= rounding) { /* the slopes are more accurate */
    actual = -0.5 * (dot(n_par, m->gradient, m->step) + dot(n_par, m->work, m->step));
  }
  return (trial_step){norm(n_par, m->gradient), length, slope * t * (1 - t / 2), actual};
}

/* A sample cannot see a direction whose curvature has fallen below about size / rows of what it
 * was. That much of the old matrix is kept, so such a direction is not taken to be flat. */
static void adopt_curvature(sirtr_state *s) {
  newton *const m = s->model;
  const problem_shape *const shape = &s->run->problem->shape;
  if (m->trial_share < 1) {
    const double kept = 0.25 * curvature_matrix(shape, 0).size / s->settings->curvature_rows;
    add_scaled(curvature_length(shape), m->trial.curvature, kept, m->here.curvature,
               m->trial.curvature);
  }
  swap(&m->here.curvature, &m->trial.curvature);
  if (s->settings->true_hessian && !m->b.rough) m->b.n_pairs = 0;
  use_curvature(s);
}

static void move_to_trial(sirtr_state *s) {
  newton *const m = s->model;
  const double decrement = m->decrement;
  add_scaled(s->run->n_par, m->work, -1, m->gradient, m->work);
  metric_add_pair(&m->b, m->step, m->work);
  m->steps_on_curvature++;
  if (m->trial_share > 0) adopt_curvature(s);
  swap(&m->here.curvature, &m->trial.curvature); /* so that it stays through the exchange */
  const point left = m->here;
  m->here = m->trial;
  m->trial = left;
  settle(s);
  m->contraction = m->decrement / decrement;
}

/* The limit follows the swings that go well, and sinks back when they do not. */
static void adjust_swing(newton *m, const trial_step *step) {
  const double ratio = step->actual / step->predicted, most = m->most_swing;
  const double proven = ratio > 0.8 && !m->leapt ? swing_of(&m->b, m->step) : 0;
  const double least = m->damped ? most : clamp(FIRST_SWING, most / 2, most);
  m->most_swing = clamp((m->damped ? 3 : 2) * proven, least, (ratio > 1.6 ? 4 : 2) * most);
}

/* A leap or a wide swing takes the blame for a rejection, and spares the radius. */
static void place_blame(sirtr_state *s, const trial_step *step) {
  newton *const m = s->model;
  const double swing = swing_of(&m->b, m->step);
  if (m->leapt || swing > 2) s->radius = step->length;
  if (!m->leapt && swing > 2) m->most_swing = fmax(swing / 3, 1);
  m->contraction = 1;
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  newton *const m = s->model;
  /* The loss fell as if it had no curvature: what little there is, rounding would hide. */
  const bool slid =
      m->full_step && !m->leapt && has_fresh_hessian(s) && step->actual > 1.8 * step->predicted;
  m->steps_on_sample++;
  m->rejections = s->accepted ? 0 : m->rejections + 1;
  memmove(m->recent + 1, m->recent, (RECENT_STEPS - 1) * sizeof(double));
  m->recent[0] = s->accepted ? step->actual : 0;
  if (s->accepted) {
    adjust_swing(m, step);
    move_to_trial(s);
  } else {
    place_blame(s, step);
  }
  if (has_converged(s)) return STOP_CONVERGED;
  if (s->settings->tolerance == 0) return RUNNING;
  if (slid && m->decrement <= LEAST_SLIDE * noise(s) && swing_of(&m->b, m->step) > 1)
    return STOP_SLIDING;
  return m->rejections >= MOST_REJECTIONS ? STOP_STALLED : RUNNING;
}

const step_model newton_model = {start, choose_sizes, try_step, conclude};

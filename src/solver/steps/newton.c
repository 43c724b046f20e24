/* The second-order step model for linear models and users' objectives: a trust-region Newton method
 * with subsampled curvature, on a growing sample.
 *
 * The model's matrix B is the curvature at an earlier point, the anchor, with the secant pairs of
 * the steps since. The Newton decrement g'B^-1 g, times n and over the dispersion, is the squared
 * distance to the minimum in standard errors. It says when a sample has given all it can.
 */
#include "../../linalg/vector.h"
#include "newton_state.h"

enum {
  MOST_STEPS_A_SAMPLE = 25, /* a sample that needs more is no guide to the rest */
  MOST_IDLE_STEPS = 60      /* in a row: at least as many halvings as a double has bits */
};

/* Moves of a term's input, in the trust region's norm. The quadratic model is sound up to the
 * first, so a step that fails there is shortened and not damped. The second is the first radius. */
static const double SAFE_MOVE = 1, FIRST_MOVE = 3;
/* A large factor's base level moves only if all its other levels do, which damping resists. So with
 * such factors a step is damped only if it would have to be shortened by more than this. */
static const double SHORTENING_WITH_LEVELS = 8;
/* The usual bound on actual over predicted reduction, above which the radius grows. */
static const double VERY_SUCCESSFUL = 0.75;
/* That ratio is 1.26 along a tail exp(-x), and 2 where there is no curvature at all. */
static const double OVERSTATED = 1.5;
/* Below this curvature, in squared standard errors, the data do not fix an input to one unit. */
static const double WEAK_CURVATURE = 0.6;
/* B is renewed if the decrement contracts less than a sampled Hessian would make it. One costs so
 * many evaluations: a slight cost is always paid, and any other once the steps that it would save
 * have been spent, at about three evaluations of progress each. */
static const double GOOD_CONTRACTION = 0.02, SLIGHT_COST = 0.1, COST_REPAID_BY_A_STEP = 3;
/* A difference of values below this share of them has lost half its digits. */
static const double HALF_THE_DIGITS = 1e-7;

static double objective(const sirtr_state *s, const point *p) {
  return p->value + penalty_value(s->run, p->par) + prior_value(s, p->par);
}

static void objective_gradient(const sirtr_state *s, const point *p, double *out) {
  copy(s->run->n_par, p->gradient, out);
  add_penalty_gradient(s->run, p->par, out);
  add_prior_gradient(s, p->par, out);
}

/* Makes the curvature of `here` the base of B. */
static void set_anchor(sirtr_state *s) {
  newton *const m = s->model;
  const run *const r = s->run;
  for (int j = 0; j < r->n_par; j++) {
    m->work[j] = r->penalty * r->penalty_factor[j] + prior_curvature(s, j);
    if (s->settings->stiffness) m->work[j] += s->settings->stiffness[j];
  }
  metric_set(&m->b, m->here.curvature, m->work);
  if (curvature_share(s, r->problem->n_terms) < 1) metric_probes(&m->b, m->probes);
  copy(r->n_par, m->here.par, m->anchor);
  m->steps_on_curvature = 0;
  m->stale = false;
}

/* Brings the direction, the decrement and the run's result up to date with `here`. */
static void settle(sirtr_state *s) {
  newton *const m = s->model;
  run *const r = s->run;
  objective_gradient(s, &m->here, m->gradient);
  copy(r->n_par, m->gradient, m->direction);
  metric_damp(&m->b, 0);
  metric_solve(&m->b, m->direction);
  m->decrement = fabs(dot(r->n_par, m->gradient, m->direction));
  s->value = m->here.value + penalty_value(r, m->here.par);
  copy(r->n_par, m->here.par, r->par);
  const bool plain = sample_is_whole(s) && r->barrier == 0;
  r->mean_loss = plain ? m->here.value : NAN;
  r->curvature = m->here.curvature;
  r->curvature_exact = m->here.exact && plain;
}

/* The terms are compared with the anchor for the stopping test, and for sampling the curvature. */
static request new_request(const sirtr_state *s, double share, bool tests) {
  const newton *const m = s->model;
  const bool samples = share > 0 && share < 1;
  const double negligible = s->settings->negligible * newton_noise(s) * (double)s->size;
  return (request){.hessian_share = share,
                   .probes = samples ? m->probes : NULL,
                   .anchor = negligible > 0 && (samples || tests) ? m->anchor : NULL,
                   .negligible = negligible};
}

static stop_reason start(sirtr_state *s) {
  newton *const m = s->model = NEW(newton);
  run *const r = s->run;
  const sirtr_settings *const settings = s->settings;
  *m = (newton){.here = point_new(r),
                .trial = point_new(r),
                .b = metric_new(r->problem, settings->shift_invariant, settings->step_scale),
                .anchor = new_vector(r->n_par),
                .gradient = new_vector(r->n_par),
                .direction = new_vector(r->n_par),
                .step = new_vector(r->n_par),
                .probes = new_vector((ptrdiff_t)N_PROBES * r->n_par),
                .work = new_vector(r->n_par),
                .contraction = 1,
                .trusted = settings->negligible == 0};
  nested_start(s);
  if (!nested_first_point(s, &m->here, &m->origin_value)) return STOP_BAD_START;
  if (settings->bounded) {
    m->path = barrier_start(s, m->here.dispersion);
    point_evaluate(s, &m->here, 0, (request){.hessian_share = 1});
  }
  set_anchor(s);
  settle(s);
  return RUNNING;
}

/* A sample's own minimum is about one standard error a parameter away from that of all the terms.
 */
static bool sample_is_spent(const sirtr_state *s) {
  const newton *const m = s->model;
  return m->decrement <= fmax(0.5 * s->run->n_par * newton_noise(s), s->settings->resolution) ||
         m->steps_on_sample >= MOST_STEPS_A_SAMPLE;
}

static double first_radius(const sirtr_state *s) {
  const newton *const m = s->model;
  return fmin(m->b.scaled ? FIRST_MOVE : sqrt(m->decrement), s->settings->max_radius);
}

static void begin_problem(sirtr_state *s) {
  newton *const m = s->model;
  settle(s);
  m->steps_on_sample = m->rejections = m->idle_steps = 0;
  m->contraction = 0;
  s->radius = first_radius(s);
}

static bool grow_sample(sirtr_state *s) {
  newton *const m = s->model;
  const int64_t from = nested_grow(s);
  point_evaluate(s, &m->here, from, new_request(s, curvature_share(s, s->size - from), false));
  if (!retreat_if_misled(s, &m->here, &m->origin_value)) return false;
  if (!m->b.rough) m->b.n_pairs = 0;
  set_anchor(s);
  begin_problem(s);
  return true;
}

/* Puts the step along the tangent of the barrier's path in `step`, and returns its decrement. */
static double find_tangent(sirtr_state *s) {
  newton *const m = s->model;
  run *const r = s->run;
  const double weight = r->barrier;
  r->barrier = barrier_nudged(r);
  point_evaluate(s, &m->here, 0, (request){0});
  r->barrier = weight;
  objective_gradient(s, &m->here, m->work);
  for (int j = 0; j < r->n_par; j++) m->work[j] = barrier_linearised(m->gradient[j], m->work[j]);
  solve_damped(&m->b, 0, m->work, m->step);
  return fabs(dot(r->n_par, m->work, m->step));
}

static void lower_barrier(sirtr_state *s) {
  newton *const m = s->model;
  const int n_par = s->run->n_par;
  const double tangent = s->settings->kinked ? find_tangent(s) : NAN;
  barrier_lower(s->run);
  point_evaluate(s, &m->here, 0, (request){0});
  begin_problem(s);
  barrier_review(&m->path, s, s->settings->kinked ? tangent : m->decrement, newton_noise(s));
  if (s->settings->kinked && dot(n_par, m->gradient, m->step) > 0) {
    copy(n_par, m->step, m->direction);
    s->radius = s->settings->max_radius;
  }
  m->stale = true;
  m->trusted = s->settings->negligible == 0;
}

static stop_reason choose_sizes(sirtr_state *s) {
  const newton *const m = s->model;
  while (!sample_is_whole(s) && sample_is_spent(s)) {
    if (!grow_sample(s)) return STOP_BAD_START;
  }
  if (m->path.following && sample_is_whole(s) && m->steps_on_sample > 0 &&
      (barrier_is_centred(s, m->decrement) || newton_is_down_to_rounding(s))) {
    lower_barrier(s);
  }
  return newton_has_converged(s) ? STOP_CONVERGED : RUNNING;
}

/* Curvature is asked for with the trial point's value, so that it takes no pass of its own. */
static bool wants_curvature(const sirtr_state *s) {
  const newton *const m = s->model;
  const int64_t all = s->run->problem->n_terms;
  const double share = fmax((double)s->size / (double)all, curvature_share(s, all));
  const double cost = s->settings->curvature_cost / share;
  const bool changing = m->path.following || s->settings->kinked || m->kind == EXTRAPOLATED_STEP;
  if (cost <= SLIGHT_COST || m->stale || changing) return true;
  add_scaled(s->run->n_par, m->trial.par, -1, m->anchor, m->work);
  const bool far = scaled_length(&m->b, m->work) > log(MOST_CURVATURE_FALL);
  /* A rough B never contracts well, so it is renewed at lengthening intervals. */
  const bool aged = m->b.rough ? 2 * m->steps_on_curvature >= m->steps_on_sample
                               : m->contraction > GOOD_CONTRACTION;
  return (aged || far) && COST_REPAID_BY_A_STEP * (m->steps_on_curvature + 1) >= cost;
}

/* Along a direction with less curvature than this, the terms are negligible and need go no further.
 */
static double spent_curvature(const sirtr_state *s) {
  return 0.1 * fmin(s->settings->negligible, s->settings->tolerance) * newton_noise(s);
}

/* Only fresh curvature can tell a tail from the rest. */
static bool extrapolate(const sirtr_state *s) {
  newton *const m = s->model;
  if (m->b.rough || m->steps_on_curvature > 0 || m->rejections > 0 || !sample_is_whole(s) ||
      scaled_length(&m->b, m->step) < log(MOST_CURVATURE_FALL) / 2) {
    return false;
  }
  /* It takes three factorisations, which a sparse B repays only once a tail has shown itself. */
  if (m->b.sparse && m->steps_on_sample < RECENT_STEPS) return false;
  const double least = spent_curvature(s);
  if (!find_extrapolation(&m->b, m->gradient, least, WEAK_CURVATURE * newton_noise(s), m->work)) {
    return false;
  }
  add_scaled(s->run->n_par, m->step, -1, m->work, m->step);
  return true;
}

/* Without a scaling, the trust region is a ball in the norm of B. */
static trial_step choose_step(sirtr_state *s) {
  newton *const m = s->model;
  const int n_par = s->run->n_par;
  if (isnan(s->radius)) s->radius = first_radius(s);
  copy(n_par, m->direction, m->step);
  if (m->decrement <= s->settings->tolerance * newton_noise(s) &&
      scaled_length(&m->b, m->step) > 1) {
    solve_damped(&m->b, spent_curvature(s), m->gradient, m->step);
  }
  const double undamped = fmax(s->radius, SAFE_MOVE) * (m->b.sparse ? SHORTENING_WITH_LEVELS : 1);
  const bool damped = damp_to_radius(&m->b, m->gradient, undamped, m->step);
  const double slope = fabs(dot(n_par, m->gradient, m->step));
  const double whole = m->b.scaled ? scaled_length(&m->b, m->step) : sqrt(slope);
  const double t = whole > s->radius ? s->radius / whole : 1;
  scale(n_par, -t, m->step);
  m->kind = damped || t < 1 ? SHORT_STEP : extrapolate(s) ? EXTRAPOLATED_STEP : FULL_STEP;
  return (trial_step){norm(n_par, m->gradient), t * whole, slope * t * (1 - t / 2), NAN};
}

/* Leaves the trial point's gradient in `work`. */
static double actual_reduction(const sirtr_state *s) {
  newton *const m = s->model;
  const int n_par = s->run->n_par;
  m->line.fall = NAN;
  if (!point_is_finite(s, &m->trial)) return NAN;
  objective_gradient(s, &m->trial, m->work);
  const double before = objective(s, &m->here), fall = before - objective(s, &m->trial);
  m->line =
      (step_profile){before, fall, dot(n_par, m->gradient, m->step), dot(n_par, m->work, m->step)};
  if (s->settings->kinked) return reduction_across_kinks(s, m->line);
  const double rounding =
      HALF_THE_DIGITS * (fabs(before) + HALF_THE_DIGITS * fabs(m->origin_value));
  if (fabs(fall) > rounding && !s->settings->slopes_only) return fall;
  return -0.5 * (m->line.first_slope + m->line.last_slope);
}

static trial_step try_step(sirtr_state *s) {
  newton *const m = s->model;
  trial_step step = choose_step(s);
  add_scaled(s->run->n_par, m->here.par, 1, m->step, m->trial.par);
  m->trial_has_curvature = wants_curvature(s);
  /* The comparison is paid for once a good step could end the run. */
  const double enough = fmax(s->settings->tolerance * newton_noise(s), s->settings->resolution);
  const double contraction = m->b.rough ? 0.1 : m->here.exact ? 0 : pow(GOOD_CONTRACTION, 2);
  const bool tests =
      m->kind == FULL_STEP && sample_is_whole(s) && m->decrement * contraction <= enough;
  const bool stays_exact = s->settings->quadratic && m->here.exact;
  /* A whole Hessian is dear, so it waits for a step that should be the last. */
  const bool is_last = tests && (m->here.exact || m->decrement * m->contraction <= enough);
  const bool informs = is_last && s->settings->ends_exact && !stays_exact;
  m->trial_has_curvature |= informs;
  const double share = informs ? 1 : m->trial_has_curvature ? curvature_share(s, s->size) : 0;
  const request wanted = new_request(s, share, tests);
  point_evaluate(s, &m->trial, 0, wanted);
  m->trial.exact |= stays_exact && share == 0;
  step.actual = actual_reduction(s);
  if (!wanted.anchor || !isfinite(step.actual)) m->trial.curvature_fall = NAN;
  return step;
}

static void move_to_trial(sirtr_state *s, const trial_step *step) {
  newton *const m = s->model;
  const double decrement = m->decrement;
  add_scaled(s->run->n_par, m->work, -1, m->gradient, m->work);
  metric_add_pair(&m->b, m->step, m->work);
  m->steps_on_curvature++;
  if (!m->trial_has_curvature) swap(&m->here.curvature, &m->trial.curvature);
  const point left = m->here;
  m->here = m->trial;
  m->trial = left;
  if (m->trial_has_curvature) {
    /* Older pairs help where the curvature is a steady stand-in, and where a step shows that B had
     * far too much, as when rounding hides a direction. */
    const bool exact = s->settings->true_hessian && !m->b.rough;
    const bool overstated = m->kind == FULL_STEP && step->actual > OVERSTATED * step->predicted;
    if (m->stale || (exact && !overstated)) m->b.n_pairs = 0;
    set_anchor(s);
  }
  settle(s);
  m->contraction = m->decrement / decrement;
}

/* The trust region follows the steps that go well, and sinks back to its first size as they
 * shorten. A failed extrapolation is not its fault, and a step that left the domain is only halved.
 */
static void update_radius(sirtr_state *s, const trial_step *step) {
  const newton *const m = s->model;
  if (s->settings->kinked) {
    if (!s->accepted) s->radius = step->length * share_before_kink(s, m->line);
    if (s->accepted) s->radius = s->settings->max_radius;
  } else if (!s->accepted) {
    if (m->kind == EXTRAPOLATED_STEP) s->radius = step->length;
    if (m->kind != EXTRAPOLATED_STEP && s->run->barrier > 0) s->radius = step->length / 2;
  } else if (m->b.scaled) {
    /* A step that the trust region held back earns the usual doubling, and a free one half as much.
     */
    const double growth = m->kind == SHORT_STEP ? 2 : 1.5;
    const bool grows = step->actual > VERY_SUCCESSFUL * step->predicted;
    const double proven = step->length * (grows ? growth : 1);
    s->radius = fmin(s->radius, fmax(proven, FIRST_MOVE));
  }
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  newton *const m = s->model;
  m->steps_on_sample++;
  m->rejections = s->accepted ? 0 : m->rejections + 1;
  m->idle_steps = newton_is_idle(s, step) ? m->idle_steps + 1 : 0;
  memmove(m->recent + 1, m->recent, (RECENT_STEPS - 1) * sizeof(double));
  m->recent[0] = s->accepted ? step->actual : 0;
  update_radius(s, step);
  newton_judge_curvature(s);
  if (s->accepted) {
    move_to_trial(s, step);
  } else {
    m->contraction = 1;
  }
  if (newton_has_converged(s)) return STOP_CONVERGED;
  return m->idle_steps >= MOST_IDLE_STEPS && s->settings->tolerance > 0 ? STOP_STALLED : RUNNING;
}

const step_model newton_model = {start, choose_sizes, try_step, conclude};

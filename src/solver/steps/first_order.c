/* The paper's step model (Section 4): a linear model from a sampled gradient. */
#include "../../linalg/vector.h"
#include "../sirtr.h"

/* A trial sample of more than this share of the terms takes them all. */
static const double NEARLY_ALL = 0.95;

typedef struct {
  double *gradient, *trial;
  int64_t initial_size;
  /* The sum of the first `known_size` terms at x_k, and of the trial sample at the trial point. */
  int64_t known_size;
  double known_sum, trial_sum;
  double quiet_cost;
} first_order;

static double sum_terms(const sirtr_state *s, const double *par, int64_t from, int64_t to) {
  problem *const p = s->run->problem;
  return from < to ? p->evaluate(p, &(request){.par = par, .rows = {from, to, 0}}).value : 0;
}

static double objective(const sirtr_state *s, const double *par, double sum, int64_t size) {
  return sum / (double)size + penalty_value(s->run, par);
}

static stop_reason start(sirtr_state *s) {
  first_order *const m = s->model = NEW(first_order);
  problem *const p = s->run->problem;
  *m = (first_order){
      new_vector(s->run->n_par), new_vector(s->run->n_par), s->size, s->size, 0, 0, 0};
  p->shuffle(p, s->settings->fresh_samples ? s->size : p->n_terms);
  m->known_sum = sum_terms(s, s->run->par, 0, s->size);
  s->value = objective(s, s->run->par, m->known_sum, s->size);
  return isfinite(s->value) ? RUNNING : STOP_BAD_START;
}

static stop_reason choose_sizes(sirtr_state *s) {
  const first_order *const m = s->model;
  const sirtr_settings *const settings = s->settings;
  const double all = (double)s->run->problem->n_terms;
  const double grown = ceil(narrow(settings->growth * (double)s->size));
  if (s->accepted) s->reference_size = (int64_t)fmin(all, grown);

  const double reference = (double)s->reference_size;
  const double slack = narrow(narrow(settings->mu * all) * narrow(s->radius * s->radius));
  const double relaxed = ceil(narrow(reference - slack));
  const double trial = (double)s->size == all                  ? all
                       : !(relaxed >= (double)m->initial_size) ? reference
                       : relaxed > narrow(NEARLY_ALL * all)    ? all
                                                               : relaxed;
  s->trial_size = (int64_t)trial;
  s->gradient_size = (int64_t)ceil(narrow(settings->gradient_fraction * trial));
  return RUNNING;
}

/* f at x_k on the trial sample. Nested samples differ from the last one only at their end. */
static double value_on_trial_sample(sirtr_state *s) {
  first_order *const m = s->model;
  const double *const par = s->run->par;
  const int64_t size = s->trial_size, known = m->known_size;
  const bool all = size == s->run->problem->n_terms && known == size;
  if (!isfinite(m->known_sum) || 2 * size < known || (s->settings->fresh_samples && !all)) {
    m->known_sum = sum_terms(s, par, 0, size);
  } else {
    m->known_sum += sum_terms(s, par, known, size) - sum_terms(s, par, size, known);
  }
  m->known_size = size;
  return objective(s, par, m->known_sum, size);
}

static trial_step try_step(sirtr_state *s) {
  first_order *const m = s->model;
  const run *const r = s->run;
  if (s->settings->fresh_samples) r->problem->shuffle(r->problem, s->trial_size);
  sample_objective(r, r->par, (sample){0, s->trial_size, s->gradient_size}, m->gradient);
  const double steepness = norm(r->n_par, m->gradient);
  const double model_value = value_on_trial_sample(s) - s->radius * steepness;
  trial_step step = {steepness, s->radius, s->value - model_value, NAN};
  if (steepness > 0 && isfinite(steepness)) {
    add_scaled(r->n_par, r->par, -s->radius / steepness, m->gradient, m->trial);
    m->trial_sum = sum_terms(s, m->trial, 0, s->trial_size);
    step.actual = s->value - objective(s, m->trial, m->trial_sum, s->trial_size);
  }
  return step;
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  if (!s->accepted) return RUNNING;
  first_order *const m = s->model;
  run *const r = s->run;
  const double tolerance = s->settings->tolerance;
  const bool quiet = tolerance > 0 && fabs(step->actual) <= tolerance * fabs(s->value) + tolerance;
  const bool on_all_terms = s->size == r->problem->n_terms;
  const double cost = (double)(s->trial_size + s->gradient_size) / (double)r->problem->n_terms;

  copy(r->n_par, m->trial, r->par);
  m->known_sum = m->trial_sum;
  s->value = objective(s, r->par, m->known_sum, s->size);
  r->mean_loss = on_all_terms ? m->known_sum / (double)s->size : NAN;
  m->quiet_cost = quiet ? m->quiet_cost + cost : 0;
  if (m->quiet_cost < s->settings->patience) return RUNNING;
  return on_all_terms ? STOP_CONVERGED : STOP_SETTLED_ON_SAMPLE;
}

const step_model first_order_model = {start, choose_sizes, try_step, conclude};

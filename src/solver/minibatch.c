/* The second-order step model for large networks: a Kronecker-factored norm on small batches.
 *
 * The batches walk round one random order. A step comes from one batch's gradient and is judged on
 * the next, so a step that only fits noise is rejected, and rejections grow the batch. The result
 * is a moving average of the iterates, which cancels much of the noise that is left.
 */
#include "kronecker.h"
#include "sirtr.h"
#include "vector.h"
#include <stdlib.h>
#include <stdio.h>
#define T(name, d) (getenv(name) ? atof(getenv(name)) : (d))

typedef struct {
  kronecker b;
  double *here, *gradient, *trial, *trial_gradient, *direction, *curvature, *best;
  int64_t training; /* the places before the held-out ones */
  sample batch;
  double batch_size, gradient_rows, trial_value, dispersion;
  double first_review, best_review, since_review;
  int steps, next_refresh, steps_since_review, idle_reviews;
} minibatch;

static void next_batch(sirtr_state *s) {
  minibatch *const m = s->model;
  const int64_t size = (int64_t)fmin(m->batch_size, (double)m->training);
  const int64_t from = m->batch.to + size > m->training ? 0 : m->batch.to;
  /* The last batch of a round takes in what would be left over. */
  m->batch = (sample){from, from + 2 * size > m->training ? m->training : from + size, 0};
  s->size = s->reference_size = s->trial_size = sample_size(m->batch);
}

/* The objective at `here` on the batch. The curvature comes with it when it is due. */
static double value_here(sirtr_state *s) {
  minibatch *const m = s->model;
  const run *const r = s->run;
  if (m->steps < m->next_refresh) return sample_objective(r, m->here, m->batch, NULL);
  const double size = (double)sample_size(m->batch);
  const request wanted = {.par = m->here,
                          .rows = m->batch,
                          .curvature = m->curvature,
                          .share = fmin(1, s->settings->curvature_rows / size)};
  const totals sums = r->problem->evaluate(r->problem, &wanted);
  const double value = sums.value / size;
  m->dispersion = sums.dispersion / size;
  if (isfinite(value)) kronecker_update(&m->b, m->curvature, size, r->penalty);
  m->next_refresh = m->steps + (int)fmin(1 + m->steps * T("RG", 0.5), T("RM", 25));
  return value + penalty_value(r, m->here);
}

static double review_value(const sirtr_state *s) {
  const minibatch *const m = s->model;
  const run *const r = s->run;
  const int64_t all = r->problem->n_terms;
  if (m->training == all) return sample_objective(r, r->par, (sample){0, all, 0}, NULL);
  return sample_objective(r, r->par, (sample){m->training, all, 0}, NULL) - penalty_value(r, r->par);
}

static stop_reason start(sirtr_state *s) {
  minibatch *const m = s->model = NEW(minibatch);
  const run *const r = s->run;
  const int64_t all = r->problem->n_terms;
  const double held_out = s->settings->choose_penalty ? fmin(T("HO", 0.1) * (double)all, T("HM", 3000)) : 0;
  *m = (minibatch){.b = kronecker_new(&r->problem->shape, s->settings->reach),
                   .here = new_copy(r->n_par, r->par),
                   .gradient = new_vector(r->n_par),
                   .trial = new_vector(r->n_par),
                   .trial_gradient = new_vector(r->n_par),
                   .direction = new_vector(r->n_par),
                   .curvature = new_vector(curvature_length(&r->problem->shape)),
                   .best = new_copy(r->n_par, r->par),
                   .training = all - (int64_t)held_out,
                   .batch_size = (double)s->size};
  r->problem->shuffle(r->problem, all);
  next_batch(s);
  s->value = m->first_review = value_here(s);
  m->best_review = INFINITY;
  if (!isfinite(s->value)) return STOP_BAD_START;
  sample_objective(r, m->here, m->batch, m->gradient);
  m->gradient_rows = (double)s->size;
  if (isnan(s->radius)) s->radius = fmin(T("R1", 0.3) * sqrt(s->value), s->settings->max_radius);
  return RUNNING;
}

static stop_reason choose_sizes(sirtr_state *s) {
  s->gradient_size = s->size;
  next_batch(s);
  s->value = value_here(s);
  return RUNNING;
}

static trial_step try_step(sirtr_state *s) {
  minibatch *const m = s->model;
  const run *const r = s->run;
  kronecker_solve(&m->b, m->gradient, m->direction);
  const double whole = sqrt(dot(r->n_par, m->gradient, m->direction));
  const double length = fmin(T("TM", 1) * whole, s->radius), t = whole > 0 ? length / whole : 0;
  add_scaled(r->n_par, m->here, -t, m->direction, m->trial);
  m->trial_value = sample_objective(r, m->trial, m->batch, m->trial_gradient);
  if (!isfinite(norm(r->n_par, m->trial_gradient))) m->trial_value = NAN;
  if (T("V", 0) > 1) fprintf(stderr, "  %d n %ld t %.3g len %.3g ratio %.3g\n", m->steps, (long)s->size, t, length, (s->value - m->trial_value) / (length * whole));
  const double allowance = s->size < m->training ? T("Z", 1) * length * sqrt(m->dispersion / (double)s->size) : 0;
  return (trial_step){norm(r->n_par, m->gradient), length, T("PS", 0) * length * whole,
                      s->value - m->trial_value + allowance};
}

static stop_reason review(sirtr_state *s) {
  minibatch *const m = s->model;
  run *const r = s->run;
  const double value = review_value(s);
  const double little = s->settings->tolerance * (T("LT", 1e-3) * value + T("LF", 1e-5) * m->first_review);
  m->idle_reviews = value < m->best_review - little ? 0 : m->idle_reviews + 1;
  m->since_review = m->steps_since_review = 0;
  if (T("V", 0)) fprintf(stderr, "review cost %.1f steps %d n %ld rad %.3g value %.5g\n", r->cost, m->steps, (long)s->size, s->radius, value);
  if (value < m->best_review) {
    m->best_review = value;
    copy(r->n_par, r->par, m->best);
  }
  if (m->idle_reviews < T("PA", 3) || s->settings->tolerance == 0) return RUNNING;
  copy(r->n_par, m->best, r->par);
  return m->training == r->problem->n_terms ? STOP_CONVERGED : STOP_HELD_OUT;
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  minibatch *const m = s->model;
  run *const r = s->run;
  const double size = (double)s->size;
  if (s->accepted) {
    swap(&m->here, &m->trial);
    const double keep = size < (double)m->training ? T("MO", 0) : 0;
    scale(r->n_par, keep, m->gradient);
    add_scaled(r->n_par, m->gradient, 1 - keep, m->trial_gradient, m->gradient);
    s->value = m->trial_value;
    m->gradient_rows = size;
    s->radius = fmin(s->radius, T("GU", 1.2) * step->length);
  } else {
    if (size < (double)m->training) {
      sample_objective(r, m->here, m->batch, m->trial_gradient);
      const double weight = size / (m->gradient_rows += size);
      scale(r->n_par, 1 - weight, m->gradient);
      add_scaled(r->n_par, m->gradient, weight, m->trial_gradient, m->gradient);
    }
    m->batch_size *= T("BG", 1.02);
    s->radius = step->length / T("GD", 1.2);
  }
  m->steps++;
  const double weight = fmin(1, T("AV", 8) / (m->steps + T("AV", 8) - 1));
  scale(r->n_par, 1 - weight, r->par);
  add_scaled(r->n_par, r->par, weight, m->here, r->par);
  m->since_review += size;
  const bool due = ++m->steps_since_review >= T("RS", 5) && m->since_review >= fmin((double)m->training, 20.0 * (double)(r->problem->n_terms - m->training) + 1e18 * (m->training == r->problem->n_terms));
  return due ? review(s) : RUNNING;
}

const step_model minibatch_model = {start, choose_sizes, try_step, conclude};

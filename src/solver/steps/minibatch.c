/* The second-order step model for large networks: a Kronecker-factored norm on small batches.
 *
 * The batches walk round one random order. A step comes from one batch's gradient and is judged on
 * the next, so a step that only fits noise is rejected, and rejections grow the batch. The result
 * is a moving average of the iterates, which cancels much of the noise that is left. It is reviewed
 * about once a round, on held-out terms if the fit chooses its penalty and else on all of them.
 */
#include "../../linalg/kronecker.h"
#include "../../linalg/vector.h"
#include "../sirtr.h"

enum { MOST_HELD_OUT = 3000, LONGEST_REFRESH = 25, SHORTEST_REVIEW = 5 };

/* A chosen penalty is that of a normal prior on each weight. Few inputs need large weights, so its
 * precision rises with their number. */
static const double PRECISION_AN_INPUT = 0.1, MOST_PRECISION = 8;
/* How far a step may lower a batch's log-likelihood by chance. Without this, noise alone would
 * reject half of all steps, however short, and the radius would collapse. */
static const double ALLOWANCE = 7;
/* The radius settles where this share of the steps, against the others, is rejected. */
static const double REJECTION_ODDS = 0.15;
/* The average spans about the last 1 / RECENCY of the steps. */
static const double RECENCY = 8;

typedef struct {
  kronecker b;
  double *here, *gradient, *trial, *trial_gradient, *direction, *curvature, *best;
  int64_t training; /* the places before the held-out ones */
  sample batch;
  double batch_size, gradient_rows, trial_value, dispersion;
  double first_value, best_value, held_out_loss, rows_since_review;
  int steps, next_refresh, last_review, last_gain, idle_reviews;
} minibatch;

static void next_batch(sirtr_state *s) {
  minibatch *const m = s->model;
  const int64_t size = (int64_t)fmin(m->batch_size, (double)m->training);
  const int64_t from = m->batch.to + size > m->training ? 0 : m->batch.to;
  if (from == 0 && s->settings->fresh_samples)
    s->run->problem->shuffle(s->run->problem, m->training);
  /* The last batch of a round takes in what would be left over. */
  m->batch = (sample){from, from + 2 * size > m->training ? m->training : from + size, 0};
  s->size = s->reference_size = s->trial_size = sample_size(m->batch);
}

/* The objective at `here` on the batch. When the curvature is due, it comes from the same pass. */
static double value_here(sirtr_state *s) {
  minibatch *const m = s->model;
  run *const r = s->run;
  if (m->steps < m->next_refresh) return sample_objective(r, m->here, m->batch, NULL);
  const double size = (double)s->size;
  const request wanted = {.par = m->here,
                          .rows = m->batch,
                          .curvature = m->curvature,
                          .hessian_share = fmin(1, s->settings->curvature_rows / size)};
  const totals sums = r->problem->evaluate(r->problem, &wanted);
  if (!isfinite(sums.value)) return NAN;
  m->dispersion += kronecker_weight(&m->b) * (sums.dispersion / size - m->dispersion);
  if (s->settings->choose_penalty) {
    const double inputs = r->problem->shape.layers[0].inputs;
    const double precision = fmin(PRECISION_AN_INPUT * inputs, MOST_PRECISION);
    /* An estimate from the batch is too low once the network overfits. */
    const bool estimated = sums.dispersion == 2 * sums.value && m->held_out_loss > 0;
    const double dispersion = estimated ? 2 * m->held_out_loss : m->dispersion;
    r->penalty = precision * dispersion / (double)r->problem->n_terms;
  }
  kronecker_update(&m->b, m->curvature, size, r->penalty);
  m->next_refresh = m->steps + (int)fmin(1 + 0.5 * m->steps, LONGEST_REFRESH);
  return sums.value / size + penalty_value(r, m->here);
}

static stop_reason start(sirtr_state *s) {
  minibatch *const m = s->model = NEW(minibatch);
  const run *const r = s->run;
  const int64_t all = r->problem->n_terms;
  const double held_out = s->settings->choose_penalty ? fmin(0.1 * (double)all, MOST_HELD_OUT) : 0;
  *m = (minibatch){.b = kronecker_new(r->problem, s->settings->step_scale),
                   .here = new_copy(r->n_par, r->par),
                   .gradient = new_vector(r->n_par),
                   .trial = new_vector(r->n_par),
                   .trial_gradient = new_vector(r->n_par),
                   .direction = new_vector(r->n_par),
                   .curvature = new_vector(curvature_length(&r->problem->shape)),
                   .best = new_copy(r->n_par, r->par),
                   .training = all - (int64_t)held_out,
                   .batch_size = (double)s->size,
                   .best_value = INFINITY};
  r->problem->shuffle(r->problem, all);
  next_batch(s);
  s->value = m->first_value = value_here(s);
  if (!isfinite(s->value)) return STOP_BAD_START;
  sample_objective(r, m->here, m->batch, m->gradient);
  m->gradient_rows = (double)s->size;
  if (isnan(s->radius)) s->radius = fmin(0.3 * sqrt(s->value), s->settings->max_radius);
  return RUNNING;
}

static stop_reason choose_sizes(sirtr_state *s) {
  s->gradient_size = s->size;
  next_batch(s);
  s->value = value_here(s);
  return RUNNING;
}

/* A batch shares little of another's predicted gain, until the batches are all the terms. */
static trial_step try_step(sirtr_state *s) {
  minibatch *const m = s->model;
  const run *const r = s->run;
  kronecker_solve(&m->b, m->gradient, m->direction);
  const double whole = sqrt(dot(r->n_par, m->gradient, m->direction));
  const double length = fmin(whole, s->radius), t = whole > 0 ? length / whole : 0;
  add_scaled(r->n_par, m->here, -t, m->direction, m->trial);
  m->trial_value = sample_objective(r, m->trial, m->batch, m->trial_gradient);
  if (!isfinite(norm(r->n_par, m->trial_gradient))) m->trial_value = NAN;

  const double share = (double)s->size / (double)m->training;
  const double allowance = ALLOWANCE * m->dispersion * (1 - share) / (double)s->size;
  return (trial_step){norm(r->n_par, m->gradient), length, share * length * (whole - length / 2),
                      s->value - m->trial_value + allowance};
}

/* The run ends when three reviews, and a good part of its steps, have brought no gain. */
static stop_reason review(sirtr_state *s) {
  minibatch *const m = s->model;
  run *const r = s->run;
  const int64_t all = r->problem->n_terms;
  const bool holds_out = m->training < all;
  const sample rows = {holds_out ? m->training : 0, all, 0};
  const double spacing = fmin((double)m->training, 20.0 * (double)sample_size(rows));
  if (s->settings->tolerance == 0 && !holds_out) return RUNNING;
  if (m->rows_since_review < spacing || m->steps < m->last_review + SHORTEST_REVIEW) return RUNNING;
  m->rows_since_review = 0;
  m->last_review = m->steps;

  const double value =
      sample_objective(r, r->par, rows, NULL) - (holds_out ? penalty_value(r, r->par) : 0);
  if (holds_out && isfinite(value)) m->held_out_loss = value;
  const double noise = m->dispersion / (double)sample_size(rows);
  const double little =
      s->settings->tolerance * (1e-3 * value + 1e-5 * m->first_value + 0.1 * noise);
  m->idle_reviews = value < m->best_value - little ? 0 : m->idle_reviews + 1;
  if (m->idle_reviews == 0) m->last_gain = m->steps;
  if (value < m->best_value) {
    m->best_value = value;
    copy(r->n_par, r->par, m->best);
  }
  const bool idle = m->idle_reviews >= 3 && m->steps >= 1.2 * m->last_gain + 100;
  if (!idle || s->settings->tolerance == 0) return RUNNING;
  copy(r->n_par, m->best, r->par);
  return holds_out ? STOP_HELD_OUT : STOP_CONVERGED;
}

static stop_reason conclude(sirtr_state *s, const trial_step *step) {
  minibatch *const m = s->model;
  run *const r = s->run;
  const double size = (double)s->size;
  if (s->accepted) {
    swap(&m->here, &m->trial);
    swap(&m->gradient, &m->trial_gradient);
    m->gradient_rows = size;
    s->value = m->trial_value;
    s->radius = fmin(s->radius, step->length * pow(s->settings->gamma, REJECTION_ODDS));
  } else if (s->size < m->training) {
    sample_objective(r, m->here, m->batch, m->trial_gradient);
    m->gradient_rows += size;
    blend(r->n_par, m->gradient, size / m->gradient_rows, m->trial_gradient);
    m->batch_size *= s->settings->growth;
  }
  blend(r->n_par, r->par, RECENCY / (RECENCY + m->steps++), m->here);
  m->rows_since_review += size;
  return review(s);
}

const step_model minibatch_model = {start, choose_sizes, try_step, conclude};

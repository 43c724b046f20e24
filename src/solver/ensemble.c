/* The members take a round of steps each, and are then reviewed together. The loss on all their
 * held-out terms is far less noisy than that on one member's, so it decides for all: it sets the
 * penalty, says which parameters to keep, and ends the run. */
#include "ensemble.h"
#include "../kernels/blas_library.h"
#include "../kernels/interrupt.h"
#include "../linalg/vector.h"

/* A round is a share of the steps so far, but short enough for an interrupt to be seen soon. Work
 * is counted in multiplications. */
static const double SHORTEST_ROUND = 5, ROUND_SHARE = 0.1, MOST_ROUND_WORK = 4e9;
/* The run ends when the held-out loss has not fallen by a share LEAST_GAIN in so many steps, plus a
 * share of the cost that came before. Where the rows have little noise, the loss can creep down for
 * hours, so each term that a member has read adds GAIN_A_TERM to the share that is asked for. */
static const double LEAST_GAIN = 2e-3, GAIN_A_TERM = 1e-8, IDLE_STEPS = 30, IDLE_SHARE = 0.6;
/* With no noise at all the loss falls for ever, so this share of its first value is no gain. */
static const double NEGLIGIBLE_GAIN = 1e-4;
/* An input never counts as less relevant than this, over the square of the selectivity, so it can
 * always come back. */
static const double LEAST_RELEVANCE = 0.05;
/* A run is given up if its loss is above its rival's by this share after as many steps, by half of
 * that after twice as many, and so on. It would add little to a blend. */
static const double HOPELESS_EXCESS = 0.3;

typedef struct {
  sirtr_settings settings;
  sirtr_state state;
  stop_reason stop;
  double held_out_sum;
  double *best;
  double *step_scale, *penalty_factor; /* written only between rounds */
} progress;

typedef struct {
  const ensemble *e;
  run given; /* the first member's run as it came */
  progress *members;
  int steps;
  double first_loss, best_loss, loss_at_gain, cost_at_gain;
} training;

static void take_round(void *context, int task, int thread) {
  (void)thread;
  const training *const t = context;
  member *const m = &t->e->members[task];
  progress *const p = &t->members[task];
  p->stop = sirtr_iterate(&p->state, &minibatch_model);
  const request wanted = {.par = m->run.par, .rows = m->held_out};
  p->held_out_sum = m->problem.evaluate(&m->problem, &wanted).value;
}

/* Every member factors and multiplies its own curvature, which may be work for the BLAS. */
static void run_round(training *t) {
  const ensemble *const e = t->e;
  const double rows = (double)t->members->state.size + e->members->problem.shape.layers[0].inputs;
  const double affordable = MOST_ROUND_WORK / (4 * rows * t->given.n_par * e->n_members);
  const double length = fmin(fmax(SHORTEST_ROUND, ROUND_SHARE * t->steps), fmax(affordable, 1));
  t->steps = (int)fmin(t->steps + length, t->given.max_iter);
  for (member *m = e->members; m < e->members + e->n_members; m++) {
    m->run.max_iter = t->steps;
    run_reserve(&m->run, t->steps);
  }
  const int threads = loaded_blas().tuned && !loaded_blas().shareable ? 1 : e->threads;
  const int blas_threads = threads > 1 ? blas_hold() : 1;
  run_uninterrupted(e->n_members, threads, take_round, t);
  blas_release(blas_threads);
  check_interrupt();
}

/* A learned scale for each input, as in automatic relevance determination (MacKay, 1994). An
 * input's relevance is the sum of its squared weights, raised to the power `selectivity`, over the
 * mean of those numbers. Both its penalty and its damping are divided by that, so an input that has
 * proved useful may grow, and the others fade.
 *
 * A member judges by its own weights. The other members have trained on its held-out terms, and
 * would lead it to the inputs that fit those by chance. */
static void weigh_inputs(const training *t, const run *r, progress *p) {
  const ensemble *const e = t->e;
  const layer_shape first = r->problem->shape.layers[0];
  const double least = LEAST_RELEVANCE / (e->selectivity * e->selectivity);
  double *const sizes = p->step_scale, mean = 0;
  clear(first.inputs - 1, sizes + 1);
  for (ptrdiff_t unit = 0; unit < first.outputs; unit++) {
    const double *const weights = r->par + unit * first.inputs;
    for (int j = 1; j < first.inputs; j++) sizes[j] += weights[j] * weights[j];
  }
  for (int j = 1; j < first.inputs; j++) {
    sizes[j] = pow(sizes[j], e->selectivity);
    mean += sizes[j] / (first.inputs - 1);
  }
  for (int j = 1; j < first.inputs; j++) {
    const double relevance = least + (1 - least) * (mean > 0 ? sizes[j] / mean : 1);
    p->step_scale[j] = e->settings->step_scale[j] / sqrt(relevance);
    for (ptrdiff_t at = j; at < (ptrdiff_t)first.inputs * first.outputs; at += first.inputs) {
      p->penalty_factor[at] = t->given.penalty_factor[at] / relevance;
    }
  }
}

static void review(training *t) {
  const ensemble *const e = t->e;
  double sum = 0, rows = 0;
  for (int k = 0; k < e->n_members; k++) {
    sum += t->members[k].held_out_sum;
    rows += (double)sample_size(e->members[k].held_out);
  }
  const double loss = sum / rows;
  const run *const first = &e->members->run;
  const double asked = LEAST_GAIN + GAIN_A_TERM * first->cost * (double)first->problem->n_terms;
  const double little = fmax(asked * loss, NEGLIGIBLE_GAIN * t->first_loss);
  if (loss + e->settings->tolerance * little < t->loss_at_gain) {
    t->loss_at_gain = loss;
    t->cost_at_gain = first->cost;
  }
  for (int k = 0; k < e->n_members && loss < t->best_loss; k++) {
    run *const r = &e->members[k].run;
    copy(r->n_par, r->par, t->members[k].best);
    if (e->settings->choose_penalty) {
      r->penalty = e->precision * 2 * loss / (double)r->problem->n_terms;
    }
  }
  t->best_loss = fmin(t->best_loss, loss);
  for (int k = 0; k < e->n_members; k++) weigh_inputs(t, &e->members[k].run, &t->members[k]);
}

static stop_reason reason_to_stop(const training *t) {
  const run *const r = &t->e->members->run;
  const double *const last_row = r->trace + (ptrdiff_t)(r->iterations - 1) * TRACE_COLUMNS;
  if (t->given.observe && !t->given.observe(r->observer_context, r->par, last_row)) {
    return STOP_MONITOR;
  }
  const double idle_cost = IDLE_STEPS * r->cost / t->steps + IDLE_SHARE * t->cost_at_gain;
  const bool idle = r->cost >= t->cost_at_gain + idle_cost;
  const double excess = t->best_loss / t->e->rival.loss - 1,
               lateness = t->steps / t->e->rival.steps;
  const bool hopeless = lateness >= 1 && excess * lateness > HOPELESS_EXCESS;
  if ((idle || hopeless) && t->e->settings->tolerance > 0) return STOP_HELD_OUT;
  for (const progress *p = t->members; p < t->members + t->e->n_members; p++) {
    if (p->stop != STOP_MAX_ITER) return p->stop;
    if (p->state.run->cost >= t->given.max_cost) return STOP_MAX_COST;
  }
  if (run_seconds(r) >= t->given.max_time) return STOP_MAX_TIME;
  return t->steps >= t->given.max_iter ? STOP_MAX_ITER : RUNNING;
}

static stop_reason start_members(training *t) {
  for (int k = 0; k < t->e->n_members; k++) {
    run *const r = &t->e->members[k].run;
    progress *const p = &t->members[k];
    *p = (progress){.settings = *t->e->settings,
                    .step_scale = new_copy(r->n_par, t->e->settings->step_scale),
                    .penalty_factor = new_copy(r->n_par, r->penalty_factor),
                    .best = new_copy(r->n_par, r->par)};
    p->settings.step_scale = p->step_scale;
    p->settings.tolerance = 0;
    p->settings.choose_penalty = false;
    r->penalty_factor = p->penalty_factor;
    r->observe = NULL;
    run_begin(r);
    p->state = sirtr_begin(r, &p->settings);
    const stop_reason stop = minibatch_model.start(&p->state);
    if (stop != RUNNING) return stop;
  }
  return RUNNING;
}

stop_reason train_ensemble(const ensemble *e, double *held_out_loss) {
  const run *const first = &e->members->run;
  training t = {.e = e,
                .given = *first,
                .members = (progress *)R_alloc((size_t)e->n_members, sizeof(progress)),
                .best_loss = INFINITY,
                .loss_at_gain = INFINITY};
  stop_reason stop = start_members(&t);
  if (stop != RUNNING) return stop;
  t.first_loss = t.members->state.value;
  while (stop == RUNNING) {
    run_round(&t);
    review(&t);
    stop = reason_to_stop(&t);
  }
  for (int k = 0; k < e->n_members; k++)
    copy(first->n_par, t.members[k].best, e->members[k].run.par);
  *held_out_loss = t.best_loss;
  return stop;
}

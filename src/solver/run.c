#include "run.h"
#include "../kernels/interrupt.h"
#include "../linalg/vector.h"

const char *stop_name(stop_reason reason) {
  static const char *const names[] = {[RUNNING] = "running",
                                      [STOP_CONVERGED] = "converged",
                                      [STOP_SETTLED_ON_SAMPLE] = "settled_on_sample",
                                      [STOP_HELD_OUT] = "held_out",
                                      [STOP_STALLED] = "stalled",
                                      [STOP_MAX_COST] = "max_cost",
                                      [STOP_MAX_ITER] = "max_iter",
                                      [STOP_MAX_TIME] = "max_time",
                                      [STOP_MONITOR] = "monitor",
                                      [STOP_DIVERGED] = "diverged",
                                      [STOP_BAD_START] = "bad_start"};
  return names[reason];
}

void run_begin(run *r) {
  r->started = r->last_observed = clock_seconds();
  r->mean_loss = NAN;
  r->trace_room = 64;
  r->trace = new_vector((ptrdiff_t)r->trace_room * TRACE_COLUMNS);
}

double run_seconds(const run *r) { return clock_seconds() - r->started; }

void run_reserve(run *r, int iterations) {
  if (iterations <= r->trace_room) return;
  r->trace_room = 2 * iterations;
  double *const larger = new_vector((ptrdiff_t)r->trace_room * TRACE_COLUMNS);
  copy((ptrdiff_t)r->iterations * TRACE_COLUMNS, r->trace, larger);
  r->trace = larger;
}

static void append(run *r, const double *row) {
  const ptrdiff_t used = (ptrdiff_t)r->iterations * TRACE_COLUMNS;
  run_reserve(r, r->iterations + 1);
  copy(TRACE_COLUMNS, row, r->trace + used);
  r->iterations++;
}

stop_reason run_record(run *r, double *row) {
  enum { LONGEST_TRACE = 100000000 };
  r->cost += (row[TRACE_SAMPLE_SIZE] + row[TRACE_GRADIENT_SIZE]) / (double)r->problem->n_terms;
  row[TRACE_ITERATION] = r->iterations + 1;
  row[TRACE_COST] = r->cost;
  append(r, row);

  check_interrupt();
  const double now = clock_seconds();
  if (r->observe && fabs(now - r->last_observed) >= r->observe_every) {
    r->last_observed = now;
    if (!r->observe(r->observer_context, r->par, row)) return STOP_MONITOR;
  }
  if (r->cost >= r->max_cost * (1 - 1e-12)) return STOP_MAX_COST; /* despite rounding in the sum */
  if (r->iterations >= fmin(r->max_iter, LONGEST_TRACE)) return STOP_MAX_ITER;
  return now - r->started >= r->max_time ? STOP_MAX_TIME : RUNNING;
}

double penalty_value(const run *r, const double *par) {
  double sum = 0;
  for (int j = 0; j < r->n_par && r->penalty > 0; j++)
    sum += r->penalty_factor[j] * par[j] * par[j];
  return 0.5 * r->penalty * sum;
}

void add_penalty_gradient(const run *r, const double *par, double *gradient) {
  for (int j = 0; j < r->n_par && r->penalty > 0; j++) {
    gradient[j] += r->penalty * r->penalty_factor[j] * par[j];
  }
}

double sample_objective(const run *r, const double *par, sample rows, double *gradient) {
  const double size = (double)sample_size(rows);
  const request wanted = {.par = par, .rows = rows, .gradient = gradient, .barrier = r->barrier};
  const totals sums = r->problem->evaluate(r->problem, &wanted);
  if (gradient) {
    scale(r->n_par, 1 / size, gradient);
    add_penalty_gradient(r, par, gradient);
  }
  return sums.value / size + penalty_value(r, par);
}

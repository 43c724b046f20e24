/* What every solver shares: the penalised objective, the trace, the limits and the result. */
#ifndef SIRTR_SOLVER_RUN_H
#define SIRTR_SOLVER_RUN_H

#include "problem.h"

typedef enum {
  RUNNING,
  STOP_CONVERGED,         /* the stopping test was met on all the terms */
  STOP_SETTLED_ON_SAMPLE, /* it was met on some of them */
  STOP_HELD_OUT,          /* the loss on held-out terms stopped falling */
  STOP_STALLED,           /* no step lowers the objective */
  STOP_MAX_COST,
  STOP_MAX_ITER,
  STOP_MAX_TIME,
  STOP_MONITOR,
  STOP_DIVERGED,
  STOP_BAD_START
} stop_reason;

const char *stop_name(stop_reason reason);

enum {
  TRACE_ITERATION,
  TRACE_COST,
  TRACE_LOSS,
  TRACE_GRADIENT_NORM,
  TRACE_RADIUS,
  TRACE_THETA,
  TRACE_REFERENCE_SIZE,
  TRACE_SAMPLE_SIZE,
  TRACE_GRADIENT_SIZE,
  TRACE_ACCEPTED,
  TRACE_COLUMNS
};

typedef struct {
  problem *problem;
  int n_par;
  double *par; /* the start; then the best estimate so far */

  /* The objective is the mean of the terms plus penalty / 2 * sum(penalty_factor * par^2). */
  double penalty;
  const double *penalty_factor;

  double barrier; /* see steps/barrier.h */

  double max_cost, max_iter, max_time;
  /* Called after an iteration, at most once in `observe_every` seconds. Returns whether to go on.
   */
  bool (*observe)(void *context, const double *par, const double *row);
  void *observer_context;
  double observe_every;

  double cost, started, last_observed;
  int iterations, trace_room;
  double *trace; /* one row after another */

  /* What a method may leave behind: the mean of all the terms at `par`, else NaN; its last mean
   * curvature, else NULL; and whether that is the exact one at `par`. */
  double mean_loss;
  const double *curvature;
  bool curvature_exact;
  bool on_boundary; /* whether `par` lies on the boundary of some term's domain */
} run;

void run_begin(run *r);
double run_seconds(const run *r);

/* Makes room in the trace for so many iterations in all. */
void run_reserve(run *r, int iterations);

/* Fills in the row's number and cost, adds it to the trace, and tests the limits. */
stop_reason run_record(run *r, double *row);

double penalty_value(const run *r, const double *par);
void add_penalty_gradient(const run *r, const double *par, double *gradient);

/* The objective on a sample, and its gradient unless that is NULL. */
double sample_objective(const run *r, const double *par, sample rows, double *gradient);

#endif

/* SIRTR: Algorithm 3.1 of Bellavia, Krejic, Morini and Rebegoldi (2023).
 *
 * The loop is written once. A step model supplies its sample sizes, steps and stopping test.
 */
#ifndef SIRTR_SOLVER_SIRTR_H
#define SIRTR_SOLVER_SIRTR_H

#include "run.h"

typedef struct {
  double radius, max_radius, gamma, eta1, eta2, theta; /* a NaN radius leaves it to the model */
  double initial_size, growth, tolerance;

  /* The first-order model's. */
  double gradient_fraction, mu;
  double patience; /* the cost for which the loss must hold still */
  bool fresh_samples;

  /* The second-order models'. */
  double curvature_rows;    /* how many terms a curvature estimate should use */
  double curvature_cost;    /* what that costs, in evaluations of all the terms */
  double resolution;        /* a decrement that rounding alone could cause */
  const double *origin;     /* a safe point, such as the model with no predictors */
  const double *prior;      /* a sample of n < N is pulled to the origin with curvature prior / n */
  const double *step_scale; /* how far each parameter moves a term's input; see subproblem.h */
  const double *stiffness;  /* NULL, or a floor on the curvature that the steps see */
  bool shift_invariant;     /* whether only the differences between the outputs matter */
  bool true_hessian;        /* whether the curvature is the objective's own, not a stand-in */
  double negligible;        /* a term's curvature, over the dispersion; zero if it never changes */
  bool bounded;             /* whether the minimum can lie on the boundary of a term's domain */
  bool kinked;              /* whether the terms have no curvature but what a barrier gives them */
  bool slopes_only;         /* whether the values are no guide, as the gradient is not theirs */
  bool quadratic;           /* whether the curvature never changes, as in least squares */
  bool ends_exact;          /* whether a step that may be the last should get the exact curvature */
  bool choose_penalty;
} sirtr_settings;

typedef struct {
  run *run;
  const sirtr_settings *settings;
  int64_t size, reference_size, trial_size, gradient_size; /* N_k, ~N_k+1, N^t_k+1, N_k+1,g */
  double value;                                            /* f at x_k, on N_k terms */
  double radius, theta;
  bool accepted; /* the last iteration */
  void *model;   /* the step model's own state */
} sirtr_state;

typedef struct {
  double gradient_norm, length; /* `length` is in the radius's units, and at most the radius */
  double predicted, actual;     /* reductions from the state's value: f - m(p), and f - f(x + p) */
} trial_step;

typedef struct {
  stop_reason (*start)(sirtr_state *s);
  stop_reason (*choose_sizes)(sirtr_state *s);
  trial_step (*try_step)(sirtr_state *s);
  /* Moves to the trial point if it was accepted, and applies the stopping test. */
  stop_reason (*conclude)(sirtr_state *s, const trial_step *step);
} step_model;

extern const step_model first_order_model, newton_model, gauss_newton_model, minibatch_model;

stop_reason sirtr(run *r, const sirtr_settings *settings, const step_model *model);

/* The same in parts: the state for the model's start(), and the loop, which can be entered again
 * after a limit has stopped it. */
sirtr_state sirtr_begin(run *r, const sirtr_settings *settings);
stop_reason sirtr_iterate(sirtr_state *s, const step_model *model);

#endif

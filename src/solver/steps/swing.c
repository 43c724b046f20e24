#include "swing.h"
#include "../../linalg/vector.h"

static const double LEAP = 7;    /* in Newton steps */
static const double SLACK = 1.5; /* by which a swing may pass its limit */

double swing_of(const metric *b, const double *step) {
  double swing = 0;
  for (int j = 0; j < b->n_par; j++) {
    const double own = fabs(step[j]) * b->reach[j];
    swing = own > swing ? own : swing;
  }
  return swing;
}

static void solve_damped(metric *b, double damping, const double *gradient, double *direction) {
  metric_damp(b, damping);
  copy(b->n_par, gradient, direction);
  metric_solve(b, direction);
}

/* Damping alone would hold the direction to a swing of one at about this level. */
static double first_damping(const metric *b, const double *gradient, const double *direction) {
  double squares = 0;
  for (int j = 0; j < b->n_par; j++) squares += pow(direction[j] * b->reach[j], 2);
  return dot(b->n_par, gradient, direction) / sqrt(squares);
}

void limit_swing(metric *b, const double *gradient, double most, double *direction) {
  enum { ATTEMPTS = 8 };
  double swing = swing_of(b, direction);
  if (!(swing > SLACK * most)) return;
  double damping = fmax(0.1 * first_damping(b, gradient, direction) / most, 2 * b->least_damping);
  for (int k = 0; k < ATTEMPTS && swing > SLACK * most; k++) {
    const double before = swing;
    solve_damped(b, damping, gradient, direction);
    swing = swing_of(b, direction);
    damping *= swing / most * (swing > 0.8 * before ? 10 : 1);
  }
}

/* Each round keeps a share damping / (curvature + damping) of each direction in x. */
static void keep_faint(const metric *b, double *x) {
  enum { ROUNDS = 3 };
  for (int k = 0; k < ROUNDS; k++) {
    for (int j = 0; j < b->n_par; j++) x[j] *= b->damping * b->reach[j] * b->reach[j];
    metric_solve(b, x);
  }
}

/* Whether a penalty already keeps the curvature of every parameter from being faint. */
static bool all_are_held(const metric *b, double faint) {
  for (int j = 0; j < b->n_par; j++) {
    if (b->extra[j] < 0.1 * faint * b->reach[j] * b->reach[j]) return false;
  }
  return true;
}

bool find_leap(metric *b, const double *gradient, double spent, double faint, double *leap) {
  if (all_are_held(b, faint)) return false;
  solve_damped(b, spent, gradient, leap);
  metric_damp(b, faint);
  keep_faint(b, leap);
  const double swing = swing_of(b, leap);
  scale(b->n_par, LEAP / fmax(swing / SLACK, 1), leap);
  return swing > 0.2 && swing < 5;
}

void stretch_probes(metric *b, double faint, double *probes, double *work) {
  metric_damp(b, faint);
  for (ptrdiff_t u = 0; u < N_PROBES; u++) {
    copy(b->n_par, probes + u * b->n_par, work);
    keep_faint(b, work);
    add_scaled(b->n_par, probes + u * b->n_par, exp(LEAP / 2), work, probes + u * b->n_par);
  }
}

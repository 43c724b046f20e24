#include "subproblem.h"
#include "../../linalg/vector.h"

/* Each trial of a damping costs a factorisation, so the radius is met only to this factor. */
static const double RADIUS_SLACK = 1.5;
/* In Newton steps. Two such extrapolations take exp(-x) from one to below 1e-6. */
static const double EXTRAPOLATION = 7;
/* A Newton step along a tail moves x by 1 for the logit and the log, and by 1 / x for the probit.
 * One that is far shorter has arrived, and one that is far longer is not on a tail. */
static const double SHORTEST_TAIL_STEP = 0.2, LONGEST_TAIL_STEP = 5;

double scaled_length(const metric *b, const double *step) {
  double length = 0;
  for (int j = 0; j < b->n_par; j++) {
    const double own = fabs(step[j]) * b->scaling[j];
    length = own > length ? own : length;
  }
  return length;
}

void solve_damped(metric *b, double damping, const double *gradient, double *direction) {
  metric_damp(b, damping);
  copy(b->n_par, gradient, direction);
  metric_solve(b, direction);
}

/* The slope along the direction, per unit of its Euclidean scaled length. Without curvature, a
 * damping of slope / radius would give a step of that radius. */
static double unit_slope(const metric *b, const double *gradient, const double *direction) {
  const double length = scaled_length(b, direction);
  double slope = 0, squares = 0;
  for (int j = 0; j < b->n_par; j++) {
    slope += gradient[j] * (direction[j] / length);
    squares += pow(direction[j] / length * b->scaling[j], 2);
  }
  return slope / sqrt(squares);
}

/* The damping starts a decade low, since curvature does part of its work. It then rises with the
 * excess length, and by a decade more while it has no effect. */
bool damp_to_radius(metric *b, const double *gradient, double radius, double *direction) {
  enum { ATTEMPTS = 8 };
  double length = scaled_length(b, direction);
  if (!(length > RADIUS_SLACK * radius)) return false;
  double damping = 0.1 * unit_slope(b, gradient, direction) / radius;
  for (int k = 0; k < ATTEMPTS && length > RADIUS_SLACK * radius; k++) {
    const double before = length;
    solve_damped(b, damping, gradient, direction);
    length = scaled_length(b, direction);
    damping *= length / radius * (length > 0.8 * before ? 10 : 1);
  }
  return true;
}

/* Iterated Tikhonov filtering: each round keeps damping / (curvature + damping) of a direction. */
static void low_pass(const metric *b, double *x) {
  enum { ROUNDS = 3 };
  for (int k = 0; k < ROUNDS; k++) {
    for (int j = 0; j < b->n_par; j++) x[j] *= b->damping * b->scaling[j] * b->scaling[j];
    metric_solve(b, x);
  }
}

/* Whether a penalty gives every parameter that it acts on about this much curvature. */
static bool penalty_reaches(const metric *b, double curvature) {
  bool penalised = false;
  for (int j = 0; j < b->n_par; j++) {
    if (b->extra[j] == 0) continue;
    if (b->extra[j] < 0.1 * curvature * b->scaling[j] * b->scaling[j]) return false;
    penalised = true;
  }
  return penalised;
}

bool find_extrapolation(metric *b, const double *gradient, double least, double most, double *out) {
  if (penalty_reaches(b, most)) return false;
  solve_damped(b, least, gradient, out);
  metric_damp(b, most);
  low_pass(b, out);
  const double length = scaled_length(b, out);
  scale(b->n_par, EXTRAPOLATION / fmax(length / RADIUS_SLACK, 1), out);
  return length > SHORTEST_TAIL_STEP && length < LONGEST_TAIL_STEP;
}

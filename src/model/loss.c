#include "loss.h"

#include <stddef.h>

/* What a loss gives for one row of weight one, on the links that have no vector loop. */
typedef struct {
  double value, slope, curvature;
} point;

typedef struct {
  const char *name;
  loss_function *run;
} named_loss;

#define SIMD_BODY "../model/loss_loops.h"
#include "../kernels/simd_variants.h"

#include <Rmath.h>

/* One outcome's log-probability, with its first two derivatives in eta. */
typedef struct {
  point success, failure;
} outcomes;

static double x_log_x(double x) { return x > 0 && x < 1 ? x * log(x) : 0; }

static outcomes probit_outcomes(double eta) {
  double below = 0, above = 0;
  pnorm_both(eta, &below, &above, 2, 1);
  const double density = -0.5 * eta * eta - M_LN_SQRT_2PI;
  const double up = exp(density - below), down = exp(density - above);
  return (outcomes){{below, up, -up * (up + eta)}, {above, -down, -down * (down - eta)}};
}

static outcomes cloglog_outcomes(double eta) {
  const double rate = exp(fmin(eta, 700));
  const point failure = {-rate, -rate, -rate};
  if (eta < -30) return (outcomes){{eta, 1, -0.5 * rate}, failure};
  const double up = rate / expm1(rate);
  return (outcomes){{log(-expm1(-rate)), up, up * (1 - rate - up)}, failure};
}

static double binomial_loss(const loss_tile *t, outcomes (*link)(double)) {
  double total = 0;
  for (int i = 0; i < t->rows; i++) {
    const double w = t->weight[i], y = t->y[i];
    t->slope[i] = t->curvature[i] = 0;
    if (w <= 0) continue;
    const outcomes o = link(t->eta[i]);
    const double observed = y * o.success.curvature + (1 - y) * o.failure.curvature;
    total += w * (x_log_x(y) + x_log_x(1 - y) - y * o.success.value - (1 - y) * o.failure.value);
    t->slope[i] = -w * (y * o.success.slope + (1 - y) * o.failure.slope);
    t->curvature[i] = w * fmax(t->expected ? -o.success.slope * o.failure.slope : -observed, 0);
  }
  return total;
}

static double probit(const loss_tile *t, void *context) {
  (void)context;
  return binomial_loss(t, probit_outcomes);
}

static double cloglog(const loss_tile *t, void *context) {
  (void)context;
  return binomial_loss(t, cloglog_outcomes);
}

loss_function *find_loss(const char *name) {
  if (strcmp(name, "probit") == 0) return probit;
  if (strcmp(name, "cloglog") == 0) return cloglog;
  for (const named_loss *loss = *SIMD_PICK(losses); loss->name; loss++) {
    if (strcmp(name, loss->name) == 0) return loss->run;
  }
  return NULL;
}

const activation_loops *current_activations(void) { return SIMD_PICK(activations); }

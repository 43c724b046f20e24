#include "parameter_terms.h"
#include "links.h"
#include "loss.h"

#include <math.h>
#include <stddef.h>

#include <Rmath.h>

class_interval class_interval_new(double low, double high) {
  return (class_interval){low, high, log(-expm1(low - high)), 1 / expm1(high - low)};
}

/* The logistic difference F(b) - F(a) is F(-a) F(b) (1 - exp(a - b)). Each row has two places in
 * the vectors, for a and for -b. */
void logit_interval_terms(int count, const class_interval *const *own, const double *eta,
                          interval_terms *out) {
  double ends[2 * INTERVAL_ROWS] = {0}, chance[2 * INTERVAL_ROWS], density[2 * INTERVAL_ROWS];
  for (ptrdiff_t i = 0; i < count; i++) {
    ends[2 * i] = own[i]->low - eta[i];
    ends[2 * i + 1] = eta[i] - own[i]->high;
  }
  logistic_values(2 * count, ends, chance, density);
  for (ptrdiff_t i = 0; i < count; i++) {
    const double odds = own[i]->odds;
    out[i] = (interval_terms){.value = ends[2 * i] + ends[2 * i + 1] - own[i]->log_share,
                              .lower = chance[2 * i] + odds,
                              .upper = -chance[2 * i + 1] - odds,
                              .lower_shift = density[2 * i],
                              .upper_shift = density[2 * i + 1],
                              .coupling = odds * (1 + odds)};
  }
}

static interval_terms probit_row(const class_interval *own, double eta) {
  const double a = fmax(own->low - eta, -1e150), b = fmin(own->high - eta, 1e150);
  const double log_chance = normal_log_interval(a, b);
  const double at_a = exp(-0.5 * a * a - M_LN_SQRT_2PI - log_chance);
  const double at_b = exp(-0.5 * b * b - M_LN_SQRT_2PI - log_chance);
  return (interval_terms){.value = -log_chance,
                          .lower = at_a,
                          .upper = -at_b,
                          .lower_shift = at_a * (at_a - at_b - a),
                          .upper_shift = at_b * (at_b - at_a + b),
                          .coupling = at_a * at_b};
}

void probit_interval_terms(int count, const class_interval *const *own, const double *eta,
                           interval_terms *out) {
  for (int i = 0; i < count; i++) out[i] = probit_row(own[i], eta[i]);
}

/* The error of Stirling's formula, lgamma(x) - (x - 1/2) log(x) + x - log(2 pi) / 2. */
static theta_terms stirling_error(double x) {
  const double u = 1 / x, v = u * u;
  if (x < 30) {
    return (theta_terms){lgammafn(x) - (x - 0.5) * log(x) + x - M_LN_SQRT_2PI,
                         digamma(x) - log(x) + 0.5 * u, trigamma(x) - u - 0.5 * v};
  }
  return (theta_terms){u * (1.0 / 12 - v * (1.0 / 360 - v * (1.0 / 1260 - v / 1680))),
                       -v * (1.0 / 12 - v * (1.0 / 120 - v * (1.0 / 252 - v / 240))),
                       u * v * (1.0 / 6 - v * (1.0 / 30 - v * (1.0 / 42 - v / 30)))};
}

/* With Stirling's formula for both gamma functions, log(1 + y / theta) / 2 and the errors are left.
 */
theta_terms count_terms(double y, double theta) {
  const theta_terms base = stirling_error(theta), raised = stirling_error(y + theta);
  const double gap = y / (theta * (y + theta));
  return (theta_terms){
      0.5 * log1p(y / theta) + base.value - raised.value, -0.5 * gap + base.slope - raised.slope,
      0.5 * gap * (1 / theta + 1 / (y + theta)) + base.curvature - raised.curvature};
}

/* With r = (y + theta) / (mu + theta), it is y log(y / mu) - (y + theta) log(r). */
theta_terms deviance_terms(double y, double eta, double theta) {
  const double held = fmin(eta, LARGEST_LOG_MEAN), mu = exp(held), inverse = 1 / (mu + theta),
               u = (y - mu) * inverse;
  const double series = u * u * (0.5 - u * (1.0 / 3 - u * (0.25 - u * 0.2)));
  const double log_ratio = fabs(u) < 1e-3 ? u - series : log((y + theta) * inverse) - (eta - held);
  return (theta_terms){(y > 0 ? y * (log(y) - eta) : 0) - (y + theta) * log_ratio,
                       fabs(u) < 1e-3 ? series : u - log_ratio, -u * u / (y + theta)};
}

#include "parameter_terms.h"
#include "links.h"

#include <math.h>

#include <Rmath.h>

/* Odds of up to exp(2 * MODERATE) can be multiplied without overflow. */
static const double MODERATE = 150;

class_interval class_interval_new(double low, double high) {
  return (class_interval){.low = low,
                          .high = high,
                          .exp_low = exp(low),
                          .exp_minus_high = exp(-high),
                          .log_share = log(-expm1(low - high)),
                          .odds = 1 / expm1(high - low)};
}

/* The logistic difference F(b) - F(a) is F(b) F(-a) (1 - exp(a - b)). For moderate values, one
 * exponential gives the odds at both ends. Beyond its largest odds the loss is a straight line. */
interval_terms logit_interval_terms(const class_interval *own, double eta) {
  double below = 0, above = 0, beyond = 0;
  if (fabs(eta) < MODERATE && own->low < MODERATE && own->high > -MODERATE) {
    const double shared = exp(eta);
    below = own->exp_low / shared;
    above = own->exp_minus_high * shared;
  } else {
    const double a = own->low - eta, b = eta - own->high, most = 2 * MODERATE;
    below = exp(fmin(a, most));
    above = exp(fmin(b, most));
    beyond = isfinite(eta) ? fmax(a - most, 0) + fmax(b - most, 0) : NAN;
  }
  const double past_low = 1 / (1 + below), short_of_high = 1 / (1 + above);
  return (interval_terms){.value = beyond - log(past_low * short_of_high) - own->log_share,
                          .lower = below * past_low + own->odds,
                          .upper = -above * short_of_high - own->odds,
                          .lower_shift = below * past_low * past_low,
                          .upper_shift = above * short_of_high * short_of_high,
                          .coupling = own->odds * (1 + own->odds)};
}

interval_terms probit_interval_terms(const class_interval *own, double eta) {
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

#include "links.h"

#include <math.h>
#include <stdbool.h>

#include <Rmath.h>

static log_probability mirrored(log_probability p) {
  return (log_probability){p.value, -p.slope, p.curvature};
}

/* Far in the lower tail, the slope is a small difference of huge logarithms, so its series serves.
 */
static log_probability normal_tail(double eta, double value) {
  if (eta < -100) {
    const double small = 1 / (eta * eta);
    return (log_probability){value, -eta * (1 + small - 2 * small * small), small - 1};
  }
  const double slope = exp(-0.5 * eta * eta - M_LN_SQRT_2PI - value);
  return (log_probability){value, slope, -slope * (slope + eta)};
}

outcomes probit_outcomes(double eta) {
  double below = 0, above = 0;
  pnorm_both(eta, &below, &above, 2, 1);
  return (outcomes){normal_tail(eta, below), mirrored(normal_tail(-eta, above))};
}

outcomes cloglog_outcomes(double eta) {
  const double rate = exp(fmin(eta, 700));
  const log_probability failure = {-rate, -rate, -rate};
  if (eta < -30) return (outcomes){{eta, 1, -0.5 * rate}, failure};
  const double up = rate / expm1(rate);
  const double value = rate > 1 ? log1p(-exp(-rate)) : log(-expm1(-rate));
  return (outcomes){{value, up, up * (1 - rate - up)}, failure};
}

static log_probability cauchy_tail(double eta, double chance, double value) {
  const double spread = 1 / (1 + eta * eta), slope = spread / (M_PI * chance);
  return (log_probability){value, slope, -slope * (slope + 2 * eta * spread)};
}

outcomes cauchit_outcomes(double eta) {
  const double size = fabs(eta), less = atan2(1, size) / M_PI;
  const log_probability likely = cauchy_tail(size, 1 - less, log1p(-less));
  const log_probability unlikely = cauchy_tail(-size, less, log(less));
  return eta > 0 ? (outcomes){likely, mirrored(unlikely)} : (outcomes){unlikely, mirrored(likely)};
}

/* An interval is mirrored into the lower tail, where the difference loses no digits. */
double normal_log_interval(double low, double high) {
  const bool flips = low + high > 0;
  const double a = flips ? -high : low, b = flips ? -low : high;
  if (b > -30) return log(0.5 * (erfc(-b * M_SQRT1_2) - erfc(-a * M_SQRT1_2)));
  const double below = pnorm(b, 0, 1, 1, 1);
  return below + log1p(-exp(pnorm(a, 0, 1, 1, 1) - below));
}

log_probability normal_interval(double low, double high) {
  const double value = normal_log_interval(low, high);
  const double at_low = exp(-0.5 * low * low - M_LN_SQRT_2PI - value);
  const double at_high = exp(-0.5 * high * high - M_LN_SQRT_2PI - value), slope = at_high - at_low;
  return (log_probability){value, slope, low * at_low - high * at_high - slope * slope};
}

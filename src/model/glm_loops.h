/* A GLM's loss from any link and any variance function, and the barrier of a bounded domain.
 * Included by loss_loops.h, once for every vector width.
 *
 * A link gives the logarithm of the mean, so that the far tails neither overflow nor vanish. */

#define link_parts SIMD(link_parts)

/* log(mu) and log(1 - mu), each with its first two derivatives in eta. */
typedef struct {
  terms mean, rest;
} link_parts;

/* 1 - exp(-x) for positive x. Near zero, its series loses no digits. */
SIMD_INLINE vec SIMD(one_less_exp)(vec x) {
  const vec series = x * (1.0 - x / 2.0 * (1.0 - x / 3.0 * (1.0 - x / 4.0)));
  return vselect(x < 1e-3, series, 1.0 - vexp(-x));
}

/* log(1 - mu) from log(mu). */
SIMD_INLINE terms SIMD(complement)(terms mean) {
  const vec rest = SIMD(one_less_exp)(-mean.value), odds = vexp(mean.value) / rest;
  const vec squared = mean.slope * mean.slope;
  return (terms){vlog(rest), -odds * mean.slope, -odds * (mean.curvature + squared / rest)};
}

SIMD_INLINE link_parts SIMD(link_by_lane)(outcomes (*link)(double), vec eta) {
  link_parts parts = {0};
  for (int k = 0; k < WIDTH; k++) {
    const outcomes o = link(eta[k]);
    parts.mean.value[k] = o.success.value;
    parts.mean.slope[k] = o.success.slope;
    parts.mean.curvature[k] = o.success.curvature;
    parts.rest.value[k] = o.failure.value;
    parts.rest.slope[k] = o.failure.slope;
    parts.rest.curvature[k] = o.failure.curvature;
  }
  return parts;
}

/* A power link gives log |mu|, as the inverse link allows a negative mean with constant variance.
 */
SIMD_INLINE link_parts SIMD(link)(const glm_parts *f, vec eta) {
  if (f->link == LINK_PROBIT) return SIMD(link_by_lane)(probit_outcomes, eta);
  if (f->link == LINK_CLOGLOG) return SIMD(link_by_lane)(cloglog_outcomes, eta);
  if (f->link == LINK_CAUCHIT) return SIMD(link_by_lane)(cauchit_outcomes, eta);
  if (f->link == LINK_LOGIT) {
    const logistic_parts s = SIMD(logistic)(eta);
    const vec shared = -SIMD(log_one_plus)(s.tail), bend = -s.p * s.q, zero = {0};
    return (link_parts){{shared - vmax(-eta, zero), s.q, bend},
                        {shared - vmax(eta, zero), -s.p, bend}};
  }
  link_parts parts = {.mean = {eta, vset(1.0), vset(0.0)}};
  if (f->link_power != 0) {
    const vec inverse = 1.0 / eta, slope = inverse / f->link_power;
    parts.mean = (terms){vlog(vabs(eta)) / f->link_power, slope, -slope * inverse};
  }
  if (f->binomial) parts.rest = SIMD(complement)(parts.mean);
  return parts;
}

SIMD_INLINE terms SIMD(binomial_variance)(link_parts link, vec y, bool expected) {
  const terms s = link.mean, f = link.rest;
  const vec n = 1.0 - y;
  vec value = -(SIMD(weighted)(y, s.value) + SIMD(weighted)(n, f.value));
  if (vsum(y * n) > 0) value += SIMD(x_log_x)(y) + SIMD(x_log_x)(n);
  return (terms){value, -(y * s.slope + n * f.slope),
                 expected ? -s.slope * f.slope : -(y * s.curvature + n * f.curvature)};
}

SIMD_INLINE terms SIMD(constant_variance)(vec mu, terms link, vec y, bool expected) {
  const vec gap = mu - y, rise = mu * link.slope;
  const vec bend = mu * (link.curvature + link.slope * link.slope);
  return (terms){0.5 * gap * gap, gap * rise, expected ? rise * rise : rise * rise + gap * bend};
}

/* The variance is mu^p. From p = 2 on, a zero has no deviance, and gets its quasi-likelihood. */
SIMD_INLINE terms SIMD(power_variance)(double p, terms link, vec y, bool expected) {
  const mask positive = y > 0.0;
  const vec zero = {0}, log_y = vselect(positive, vlog(y), zero), excess = link.value - log_y;
  const vec own = vselect(positive, p == 1 ? y : vexp((2 - p) * log_y), zero);
  const vec a = vexp((2 - p) * link.value);
  const vec b = p == 1 ? y : SIMD(weighted)(y, vexp((1 - p) * link.value));
  const vec value =
      (p == 2 ? excess : (a - own) / (2 - p)) - (p == 1 ? own * excess : (b - own) / (1 - p));
  const vec squared = link.slope * link.slope;
  const vec observed = ((2 - p) * a - (1 - p) * b) * squared + (a - b) * link.curvature;
  return (terms){value, (a - b) * link.slope, expected ? a * squared : observed};
}

SIMD_INLINE terms SIMD(composed_terms)(vec eta, vec y, const loss_tile *t) {
  const glm_parts *const f = t->glm;
  const link_parts link = SIMD(link)(f, eta);
  const bool expected = t->expected || f->scoring;
  terms row;
  if (f->binomial) {
    row = SIMD(binomial_variance)(link, y, expected);
  } else if (f->variance_power == 0) {
    const vec size = vexp(link.mean.value);
    const vec mu =
        f->link == LINK_POWER && f->link_power != 0 ? vselect(eta < 0.0, -size, size) : size;
    row = SIMD(constant_variance)(mu, link.mean, y, expected);
  } else {
    row = SIMD(power_variance)(f->variance_power, link.mean, y, expected);
  }
  row.curvature = vmax(row.curvature, vset(0.0));
  return row;
}

/* The barrier -log(1 - exp(-distance / width)) is the logarithmic one near its bound. Far from it,
 * it dies away, and so drives no row to infinity. `side` is 1 for a lower bound, else -1. */
SIMD_FN double SIMD(confine)(const loss_tile *t, double bound, double side, double width,
                             double barrier) {
  vec total = {0};
  for (int i = 0; i < t->rows; i += WIDTH) {
    const vec used = vselect(vload(t->weight + i) > 0.0, vset(1.0), vset(0.0));
    const vec distance = (vload(t->eta + i) - bound) * (side / width);
    total += SIMD(weighted)(used, vselect(distance > 0.0, vset(0.0), vset(INFINITY)));
    if (barrier == 0) continue;
    const terms rest = SIMD(complement)((terms){-distance, vset(-side / width), vset(0.0)});
    total -= SIMD(weighted)(used * barrier, rest.value);
    vstore(t->slope + i, vload(t->slope + i) - SIMD(weighted)(used * barrier, rest.slope));
    vstore(t->curvature + i,
           vload(t->curvature + i) - SIMD(weighted)(used * barrier, rest.curvature));
  }
  return vsum(total);
}

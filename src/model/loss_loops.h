/* The vector loops behind loss.h, written once for every vector width.
 * The loss of a GLM family is half its unit deviance. */

#define terms SIMD(terms)
#define logistic_parts SIMD(logistic_parts)

typedef struct {
  vec value, slope, curvature;
} terms;

/* The logistic function and its complement, both accurate in the tails, and exp(-|x|). */
typedef struct {
  vec p, q, tail;
} logistic_parts;

SIMD_INLINE logistic_parts SIMD(logistic)(vec x) {
  const vec tail = vexp(-vabs(x)), large = 1.0 / (1.0 + tail), small = tail * large;
  const mask positive = x > 0.0;
  return (logistic_parts){vselect(positive, large, small), vselect(positive, small, large), tail};
}

/* log(1 + x) for x in [0, 1]: the second term restores what rounding 1 + x lost. */
SIMD_INLINE vec SIMD(log_one_plus)(vec x) {
  const vec sum = vnarrow(1.0 + x);
  return vlog(sum) + (x - (sum - 1.0)) * (2.0 - sum);
}

SIMD_INLINE vec SIMD(x_log_x)(vec x) { return vselect(x > 0.0, x * vlog(x), vset(0.0)); }

SIMD_INLINE terms SIMD(gaussian_terms)(vec eta, vec y, const loss_tile *t) {
  (void)t;
  const vec gap = eta - y;
  return (terms){0.5 * gap * gap, gap, vset(1.0)};
}

SIMD_INLINE terms SIMD(logit_terms)(vec eta, vec y, const loss_tile *t) {
  (void)t;
  const logistic_parts s = SIMD(logistic)(eta);
  vec value = vselect(eta > 0.0, 1.0 - y, -y) * eta + SIMD(log_one_plus)(s.tail);
  if (vsum(y * (1.0 - y)) > 0) value += SIMD(x_log_x)(y) + SIMD(x_log_x)(1.0 - y);
  return (terms){value, (1.0 - y) * s.p - y * s.q, s.p * s.q};
}

SIMD_INLINE terms SIMD(poisson_terms)(vec eta, vec y, const loss_tile *t) {
  (void)t;
  const vec mu = vexp(eta);
  return (terms){vselect(y > 0.0, y * (vlog(y) - eta), vset(0.0)) + (mu - y), mu - y, mu};
}

SIMD_INLINE terms SIMD(gamma_log_terms)(vec eta, vec y, const loss_tile *t) {
  const vec log_ratio = vlog(y) - eta, ratio = vexp(log_ratio);
  return (terms){ratio - 1.0 - log_ratio, 1.0 - ratio, t->expected ? vset(1.0) : ratio};
}

SIMD_INLINE terms SIMD(gamma_inverse_terms)(vec eta, vec y, const loss_tile *t) {
  (void)t;
  const vec mu = 1.0 / eta, ratio = y * eta;
  return (terms){ratio - 1.0 - vlog(ratio), y - mu, mu * mu};
}

/* The curvature is Gauss-Newton's, which is never negative. */
SIMD_INLINE terms SIMD(sigmoid_ls_terms)(vec eta, vec y, const loss_tile *t) {
  (void)t;
  const logistic_parts s = SIMD(logistic)(eta);
  const vec gap = (1.0 - y) * s.p - y * s.q, rise = s.p * s.q;
  return (terms){gap * gap, 2.0 * gap * rise, 2.0 * rise * rise};
}

SIMD_INLINE terms SIMD(squared_hinge_terms)(vec eta, vec y, const loss_tile *t) {
  (void)t;
  const vec sign = 2.0 * y - 1.0, gap = vmax(1.0 - sign * eta, vset(0.0));
  return (terms){gap * gap, -2.0 * sign * gap, vselect(gap > 0.0, vset(2.0), vset(0.0))};
}

SIMD_INLINE vec SIMD(weighted)(vec weight, vec x) {
  return vselect(weight > 0.0, weight * x, vset(0.0));
}

#include "glm_loops.h"
#include "parametric_loops.h"

static bound_loop *const SIMD(confiner) = SIMD(confine);

#define DEFINE_LOSS(name)                                                                          \
  SIMD_FN double SIMD(name)(const loss_tile *t, void *context) {                                   \
    (void)context;                                                                                 \
    vec total = {0};                                                                               \
    for (int i = 0; i < t->rows; i += WIDTH) {                                                     \
      const terms row = SIMD(name##_terms)(vload(t->eta + i), vload(t->y + i), t);                 \
      const vec weight = vload(t->weight + i);                                                     \
      total += SIMD(weighted)(weight, row.value);                                                  \
      vstore(t->slope + i, SIMD(weighted)(weight, row.slope));                                     \
      vstore(t->curvature + i, SIMD(weighted)(weight, row.curvature));                             \
    }                                                                                              \
    return vsum(total);                                                                            \
  }

DEFINE_LOSS(gaussian)
DEFINE_LOSS(logit)
DEFINE_LOSS(poisson)
DEFINE_LOSS(gamma_log)
DEFINE_LOSS(gamma_inverse)
DEFINE_LOSS(composed)
DEFINE_LOSS(sigmoid_ls)
DEFINE_LOSS(squared_hinge)
DEFINE_LOSS(negative_binomial)
DEFINE_LOSS(ordinal)
DEFINE_LOSS(huber)
DEFINE_LOSS(quantile)

SIMD_INLINE vec SIMD(class_share)(const loss_tile *t, int i, ptrdiff_t k) {
  if (t->shares) return vload(t->y + k * t->stride + i);
  return vselect(vload(t->y + i) == (double)k, vset(1.0), vset(0.0));
}

SIMD_FN double SIMD(multinomial)(const loss_tile *t, void *context) {
  (void)context;
  const ptrdiff_t stride = t->stride;
  vec total = {0};
  for (int i = 0; i < t->rows; i += WIDTH) {
    const vec weight = vload(t->weight + i);
    vec top = vload(t->eta + i), sum = {0}, own = {0};
    for (int k = 1; k < t->outputs; k++) top = vmax(vload(t->eta + k * stride + i), top);
    for (int k = 0; k < t->outputs; k++) {
      const vec shifted = vload(t->eta + k * stride + i) - top, odds = vexp(shifted);
      own += SIMD(class_share)(t, i, k) * shifted;
      sum += odds;
      vstore(t->curvature + k * stride + i, odds);
    }
    total += SIMD(weighted)(weight, vlog(sum) - own);
    const vec normaliser = 1.0 / sum;
    for (int k = 0; k < t->outputs; k++) {
      const vec p = vload(t->curvature + k * stride + i) * normaliser;
      vstore(t->curvature + k * stride + i, p);
      vstore(t->slope + k * stride + i, SIMD(weighted)(weight, p - SIMD(class_share)(t, i, k)));
    }
  }
  return vsum(total);
}

static const named_loss SIMD(losses)[] = {{"gaussian", SIMD(gaussian), 0},
                                          {"logit", SIMD(logit), 0},
                                          {"poisson", SIMD(poisson), 0},
                                          {"gamma_log", SIMD(gamma_log), 0},
                                          {"gamma_inverse", SIMD(gamma_inverse), 0},
                                          {"composed", SIMD(composed), 0},
                                          {"sigmoid_ls", SIMD(sigmoid_ls), 0},
                                          {"squared_hinge", SIMD(squared_hinge), 0},
                                          {"multinomial", SIMD(multinomial), 0},
                                          {"negative_binomial", SIMD(negative_binomial), 1},
                                          {"ordinal", SIMD(ordinal), 4},
                                          {"huber", SIMD(huber), 1},
                                          {"quantile", SIMD(quantile), 2},
                                          {NULL, NULL, 0}};

SIMD_FN void SIMD(activate)(activation kind, int rows, double *values) {
  for (int i = 0; i < rows && kind != ACTIVATION_LINEAR; i += WIDTH) {
    const vec x = vload(values + i);
    vstore(values + i, kind == ACTIVATION_TANH   ? 1.0 - 2.0 / (1.0 + vexp(2.0 * x))
                       : kind == ACTIVATION_RELU ? vmax(x, vset(0.0))
                                                 : 1.0 / (1.0 + vexp(-x)));
  }
}

SIMD_FN void SIMD(chain)(activation kind, int rows, const double *values, double *slope) {
  for (int i = 0; i < rows && kind != ACTIVATION_LINEAR; i += WIDTH) {
    const vec a = vload(values + i), d = vload(slope + i);
    vstore(slope + i, kind == ACTIVATION_TANH   ? d * (1.0 - a * a)
                      : kind == ACTIVATION_RELU ? vselect(a > 0.0, d, vset(0.0))
                                                : d * a * (1.0 - a));
  }
}

static const activation_loops SIMD(activations) = {SIMD(activate), SIMD(chain)};

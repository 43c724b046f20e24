/* The losses that have parameters of their own. Included by loss_loops.h, once for every vector
 * width. */

/* Its parameter is theta, and its link is the logarithm. */
SIMD_INLINE terms SIMD(negative_binomial_terms)(vec eta, vec y, const loss_tile *t) {
  const double theta = t->parameters[0];
  const vec held = -vmax(-eta, vset(-LARGEST_LOG_MEAN));
  const vec mu = vexp(held), share = theta / (mu + theta), excess = (mu - y) / (y + theta);
  /* With a large theta the ratio is all but one, so what its rounding lost is restored. */
  const vec ratio = vnarrow((mu + theta) / (y + theta));
  const vec lost = vselect(vabs(excess) < 0.5, (excess - (ratio - 1.0)) / ratio, vset(0.0));
  const vec own = vselect(y > 0.0, y * (vlog(y) - eta), vset(0.0));
  return (terms){own + (y + theta) * (vlog(ratio) + lost + (eta - held)), (mu - y) * share,
                 t->expected ? mu * share : mu * share / ratio};
}

/* -log(F(upper - eta) - F(lower - eta)) for the row's own class. The parameters are a flag for the
 * probit, and then the thresholds, between two that stand for the infinities. */
SIMD_INLINE terms SIMD(ordinal_terms)(vec eta, vec y, const loss_tile *t) {
  vec lower = {0}, upper = {0};
  for (int k = 0; k < WIDTH; k++) {
    const int own = y[k] > 0 && y[k] < t->n_parameters - 2 ? (int)y[k] : 0;
    lower[k] = t->parameters[1 + own];
    upper[k] = t->parameters[2 + own];
  }
  const vec a = lower - eta, b = upper - eta, zero = {0};
  if (t->parameters[0] > 0) {
    terms row = {0};
    for (int k = 0; k < WIDTH; k++) {
      const log_probability own = normal_interval(a[k], b[k]);
      row.value[k] = -own.value;
      row.slope[k] = own.slope;
      row.curvature[k] = fmax(-own.curvature, 0);
    }
    return row;
  }
  /* The logistic difference is F(b) F(-a) (1 - exp(a - b)). */
  const logistic_parts below = SIMD(logistic)(a), above = SIMD(logistic)(b);
  const vec odds = (1.0 + below.tail) * (1.0 + above.tail) / SIMD(one_less_exp)(upper - lower);
  return (terms){vmax(a, zero) + vmax(-b, zero) + vlog(odds), above.q - below.p,
                 below.p * below.q + above.p * above.q};
}

SIMD_FN void SIMD(logistic_values)(int count, double *x, double *chance, double *density) {
  for (int i = 0; i < count; i += WIDTH) {
    const vec own = vload(x + i);
    const logistic_parts s = SIMD(logistic)(own);
    vstore(x + i, vmax(own, vset(0.0)) + SIMD(log_one_plus)(s.tail));
    vstore(chance + i, s.p);
    vstore(density + i, s.p * s.q);
  }
}

static logistic_loop *const SIMD(logistic_runner) = SIMD(logistic_values);

/* Its parameter is the residual at which the loss turns from a square to a line. Beyond that, a
 * trace of curvature lets a start with every row out there take a finite step. */
SIMD_INLINE terms SIMD(huber_terms)(vec eta, vec y, const loss_tile *t) {
  const double bend = t->parameters[0];
  const vec gap = eta - y, size = vabs(gap);
  const mask inside = size <= bend;
  const vec slope = vselect(inside, gap, vselect(gap > 0.0, vset(bend), vset(-bend)));
  return (terms){slope * (gap - 0.5 * slope), slope,
                 vselect(inside, vset(1.0), 0.01 * bend / size)};
}

/* The parameters are tau and the residuals' scale. The loss is a linear programme in the parts of a
 * residual above and below zero. With a barrier on both, and both minimised out, it is smooth.
 * Without one, the curvature is that of a quadratic which lies above it. */
SIMD_INLINE terms SIMD(quantile_terms)(vec eta, vec y, const loss_tile *t) {
  const double lean = 0.5 - t->parameters[0], h = 2 * t->barrier;
  const vec gap = eta - y, size = vabs(gap);
  if (h == 0) {
    const vec side = vselect(gap > 0.0, vset(0.5), vset(-0.5));
    return (terms){(lean + side) * gap, lean + side, 0.5 / (size + 0.1 * t->parameters[1])};
  }
  vec root = gap * gap + h * h;
  for (int k = 0; k < WIDTH; k++) root[k] = sqrt(root[k]);
  const vec inverse = 0.5 / (root + h);
  return (terms){lean * gap + 0.5 * (root + h * vlog(h * inverse)), lean + gap * inverse,
                 h * inverse / root};
}

/* The loops behind coordinate.h, written once for every vector width. Each keeps several sums or
 * columns going at once, which hides the latency of an addition. */

#define ABREAST 4

SIMD_INLINE vec SIMD(weighed)(const double *x, const double *w, int i) {
  return w ? vload(x + i) * vload(w + i) : vload(x + i);
}

SIMD_FN double SIMD(dot)(int rows, const double *x, const double *w, const double *v) {
  vec sums[ABREAST] = {{0}};
  int i = 0;
  for (; i + ABREAST * WIDTH <= rows; i += ABREAST * WIDTH) {
    UNROLL
    for (int k = 0; k < ABREAST; k++) {
      const int at = i + k * WIDTH;
      sums[k] += SIMD(weighed)(x, w, at) * vload(v + at);
    }
  }
  for (; i + WIDTH <= rows; i += WIDTH) sums[0] += SIMD(weighed)(x, w, i) * vload(v + i);
  double sum = vsum((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < rows; i++) sum += (w ? x[i] * w[i] : x[i]) * v[i];
  return sum;
}

SIMD_FN void SIMD(add)(int rows, const double *x, const double *w, double a, double *out) {
  int i = 0;
  for (; i + WIDTH <= rows; i += WIDTH) {
    vstore(out + i, vload(out + i) + a * SIMD(weighed)(x, w, i));
  }
  for (; i < rows; i++) out[i] += a * (w ? x[i] * w[i] : x[i]);
}

SIMD_FN void SIMD(dot_many)(int rows, int count, const double *const *x, const double *v,
                            double *out) {
  int j = 0;
  for (; j + ABREAST <= count; j += ABREAST) {
    vec sums[ABREAST][2] = {{{0}}};
    int i = 0;
    for (; i + 2 * WIDTH <= rows; i += 2 * WIDTH) {
      const vec even = vload(v + i), odd = vload(v + i + WIDTH);
      UNROLL
      for (int k = 0; k < ABREAST; k++) {
        sums[k][0] += vload(x[j + k] + i) * even;
        sums[k][1] += vload(x[j + k] + i + WIDTH) * odd;
      }
    }
    UNROLL
    for (int k = 0; k < ABREAST; k++) {
      double sum = vsum(sums[k][0] + sums[k][1]);
      for (int left = i; left < rows; left++) sum += x[j + k][left] * v[left];
      out[j + k] = sum;
    }
  }
  for (; j < count; j++) out[j] = SIMD(dot)(rows, x[j], NULL, v);
}

SIMD_FN void SIMD(add_many)(int rows, int count, const double *const *x, const double *a,
                            double *out) {
  int j = 0;
  for (; j + ABREAST <= count; j += ABREAST) {
    const double *const own[ABREAST] = {x[j], x[j + 1], x[j + 2], x[j + 3]};
    const double by[ABREAST] = {a[j], a[j + 1], a[j + 2], a[j + 3]};
    int i = 0;
    for (; i + WIDTH <= rows; i += WIDTH) {
      vec sum = vload(out + i);
      UNROLL
      for (int k = 0; k < ABREAST; k++) sum += by[k] * vload(own[k] + i);
      vstore(out + i, sum);
    }
    for (; i < rows; i++) {
      for (int k = 0; k < ABREAST; k++) out[i] += by[k] * own[k][i];
    }
  }
  for (; j < count; j++) SIMD(add)(rows, x[j], NULL, a[j], out);
}

/* out += X'V on the rows [from, to), for up to ABREAST columns of X and three of V, whose sums fit
 * in registers. With fewer columns the last is repeated, and the repeats are not stored. */
SIMD_INLINE void SIMD(cross_some)(int from, int to, int count, const double *const *x, int width,
                                  const double *v, ptrdiff_t stride, double *out,
                                  ptrdiff_t out_stride) {
  const double *left[ABREAST], *right[3];
  UNROLL
  for (int j = 0; j < ABREAST; j++) left[j] = x[j < count ? j : count - 1];
  UNROLL
  for (int k = 0; k < 3; k++) right[k] = v + (k < width ? k : width - 1) * stride;
  vec sums[3][ABREAST] = {{{0}}};
  ptrdiff_t i = from;
  for (; i + WIDTH <= to; i += WIDTH) {
    const vec y[3] = {vload(right[0] + i), vload(right[1] + i), vload(right[2] + i)};
    UNROLL
    for (int j = 0; j < ABREAST; j++) {
      const vec own = vload(left[j] + i);
      UNROLL
      for (int k = 0; k < 3; k++) sums[k][j] += own * y[k];
    }
  }
  UNROLL
  for (int k = 0; k < 3; k++) {
    UNROLL
    for (int j = 0; j < ABREAST; j++) {
      double sum = vsum(sums[k][j]);
      for (ptrdiff_t rest = i; rest < to; rest++) sum += left[j][rest] * right[k][rest];
      if (j < count && k < width) out[k * out_stride + j] += sum;
    }
  }
}

/* The rows are taken in pieces, so that V's stay in the second-level cache. */
SIMD_FN void SIMD(cross_many)(int rows, int count, const double *const *x, int width,
                              const double *v, ptrdiff_t stride, double *out,
                              ptrdiff_t out_stride) {
  enum { CACHED = 3 << 13, LEAST_PIECE = 256 };
  const int piece = LEAST_PIECE * (1 + CACHED / LEAST_PIECE / (width + 1));
  for (int k = 0; k < width; k++) memset(out + k * out_stride, 0, (size_t)count * sizeof(double));
  for (int from = 0, to = 0; from < rows; from = to) {
    to = rows - from < piece ? rows : from + piece;
    for (int j = 0; j < count; j += ABREAST) {
      for (int k = 0; k < width; k += 3) {
        SIMD(cross_some)
        (from, to, count - j, x + j, width - k, v + k * stride, stride, out + k * out_stride + j,
         out_stride);
      }
    }
  }
}

SIMD_FN void SIMD(rotate)(int rows, double c, double s, double *x, double *y) {
  int i = 0;
  for (; i + WIDTH <= rows; i += WIDTH) {
    const vec first = vload(x + i), second = vload(y + i);
    vstore(x + i, c * first + s * second);
    vstore(y + i, c * second - s * first);
  }
  for (; i < rows; i++) {
    const double first = x[i];
    x[i] = c * first + s * y[i];
    y[i] = c * y[i] - s * first;
  }
}

static const coordinate_loops SIMD(loops) = {SIMD(dot),      SIMD(add),        SIMD(dot_many),
                                             SIMD(add_many), SIMD(cross_many), SIMD(rotate)};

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

static const coordinate_loops SIMD(loops) = {SIMD(dot), SIMD(add), SIMD(dot_many), SIMD(add_many)};

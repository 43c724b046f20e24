/* The loops behind recoding.h, written once for every vector width. */

/* A NaN is kept. */
SIMD_FN void SIMD(clip)(int count, double low, double high, double *x) {
  int i = 0;
  for (; i + WIDTH <= count; i += WIDTH) {
    const vec raised = vmax(vload(x + i), vset(low));
    vstore(x + i, vselect(raised > high, vset(high), raised));
  }
  for (; i < count; i++) x[i] = x[i] < low ? low : x[i] > high ? high : x[i];
}

/* 1 / sqrt(x), for which C has no vector form. Halving the exponent in the bits of x is right to
 * 4%, and each of Newton's steps squares the error. */
SIMD_INLINE vec SIMD(inverse_root)(vec x) {
  vec root = (vec)(UINT64_C(0x5fe6eb50c7b537a9) - ((bits)x >> 1));
  for (int step = 0; step < 4; step++) root *= 1.5 - 0.5 * x * root * root;
  return root;
}

/* x / sqrt(1 + (softness x)^2) */
SIMD_FN void SIMD(soften)(int count, double softness, double *x) {
  int i = 0;
  for (; i + WIDTH <= count; i += WIDTH) {
    const vec value = vload(x + i), excess = softness * value;
    vstore(x + i, value * SIMD(inverse_root)(1.0 + excess * excess));
  }
  for (; i < count; i++) x[i] /= sqrt(1 + softness * x[i] * softness * x[i]);
}

SIMD_FN void SIMD(fill_and_scale)(int count, double otherwise, double centre, double multiplier,
                                  double *x) {
  int i = 0;
  for (; i + WIDTH <= count; i += WIDTH) {
    const vec value = vload(x + i);
    vstore(x + i,
           (vselect(vabs(value) < vset(INFINITY), value, vset(otherwise)) - centre) * multiplier);
  }
  for (; i < count; i++) x[i] = ((isfinite(x[i]) ? x[i] : otherwise) - centre) * multiplier;
}

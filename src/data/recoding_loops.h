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

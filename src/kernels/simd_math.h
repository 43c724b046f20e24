/* A vector of WIDTH doubles and its arithmetic. Included by simd_variants.h, once for each width.
 */

#define vec SIMD(vec)
#define mask SIMD(mask)
#define bits SIMD(bits)
#define vset SIMD(vset)
#define vload SIMD(vload)
#define vstore SIMD(vstore)
#define vselect SIMD(vselect)
#define vmax SIMD(vmax)
#define vabs SIMD(vabs)
#define vsum SIMD(vsum)
#define vnarrow SIMD(vnarrow)
#define vexp SIMD(vexp)
#define vlog SIMD(vlog)

typedef double vec __attribute__((vector_size(8 * WIDTH)));
typedef uint64_t bits __attribute__((vector_size(8 * WIDTH)));
typedef __typeof__((vec){0} < (vec){0}) mask;

SIMD_INLINE vec vset(double x) { return x - (vec){0}; }

SIMD_INLINE vec vload(const double *from) {
  vec v;
  memcpy(&v, from, sizeof v);
  return v;
}

SIMD_INLINE void vstore(double *to, vec v) { memcpy(to, &v, sizeof v); }

SIMD_INLINE vec vselect(mask test, vec yes, vec no) {
  return (vec)((test & (mask)yes) | (~test & (mask)no));
}

/* A NaN in `x` is kept. */
SIMD_INLINE vec vmax(vec x, vec floor) { return vselect(x < floor, floor, x); }

SIMD_INLINE vec vabs(vec x) { return (vec)((bits)x & (UINT64_MAX >> 1)); }

SIMD_INLINE double vsum(vec v) {
#if WIDTH == 2
  return v[0] + v[1];
#else
  typedef double pair __attribute__((vector_size(16)));
  const union {
    vec whole;
    pair part[WIDTH / 2];
  } split = {v};
  pair sum = split.part[0];
  UNROLL
  for (int k = 1; k < WIDTH / 2; k++) sum += split.part[k];
  return sum[0] + sum[1];
#endif
}

/* Drops any excess precision, such as x87 registers keep. Code that relies on a rounding needs it.
 */
SIMD_INLINE vec vnarrow(vec x) {
#if FLT_EVAL_METHOD == 0
  return x;
#else
  const volatile vec stored = x;
  return stored;
#endif
}

/* Adding 1.5 * 2^52 rounds a double to a whole number and leaves that number in the low bits. */
#define ROUNDER 0x1.8p52
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

/* exp(x) = 2^k exp(r), |r| <= log(2) / 2, with 13 terms of the series. Zero below -708. */
SIMD_INLINE vec vexp(vec x) {
  const vec rounded = vnarrow(x * 0x1.71547652b82fep0 + ROUNDER);
  const vec k = rounded - ROUNDER;
  const vec r = (x - k * LN2_HIGH) - k * LN2_LOW;
  double coefficient = 1.0 / 6227020800.0; /* 1 / 13! */
  vec series = vset(coefficient);
  UNROLL
  for (int term = 13; term > 1; term--) {
    coefficient *= term;
    series = series * r + coefficient;
  }
  const vec result = (series * r + 1.0) * (vec)(((bits)rounded + 1023) << 52);
  return vselect(x < -708.0, vset(0.0), vselect(x > 709.0, vset(INFINITY), result));
}

/* log(x) = k log(2) + 2 atanh((m - 1) / (m + 1)), with x = 2^k m and m in [0.707, 1.414).
 * NaN unless x is positive and finite. */
SIMD_INLINE vec vlog(vec x) {
  const uint64_t one = UINT64_C(0x3ff0000000000000), root_half = UINT64_C(0x3fe6a09e667f3bcd);
  const bits exponent = ((bits)x + (one - root_half)) >> 52;
  const vec m = (vec)((bits)x - (exponent << 52) + one);
  const vec k = (vec)(exponent + (bits)vset(ROUNDER)) - (ROUNDER + 1023.0);
  const vec z = (m - 1.0) / (m + 1.0), square = z * z;
  vec series = vset(2.0 / 21.0);
  UNROLL
  for (int term = 19; term > 0; term -= 2) series = series * square + 2.0 / term;
  const vec result = k * LN2_HIGH + (z * series + k * LN2_LOW);
  return vselect(x > 0.0, result + 0.0 * x, vset(NAN));
}

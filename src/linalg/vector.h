/* Vectors of parameters. R owns their memory and frees it when the call ends. */
#ifndef SIRTR_SOLVER_VECTOR_H
#define SIRTR_SOLVER_VECTOR_H

#include <R_ext/Memory.h>

#include <math.h>
#include <stddef.h>
#include <string.h>

#define NEW(type) ((type *)R_alloc(1, sizeof(type)))

static inline double *new_vector(ptrdiff_t n) {
  return (double *)R_alloc((size_t)n + 1, sizeof(double));
}

static inline void copy(ptrdiff_t n, const double *from, double *to) {
  memcpy(to, from, (size_t)n * sizeof(double));
}

static inline void clear(ptrdiff_t n, double *x) { memset(x, 0, (size_t)n * sizeof(double)); }

static inline double *new_copy(ptrdiff_t n, const double *from) {
  double *const to = new_vector(n);
  copy(n, from, to);
  return to;
}

static inline void swap(double **a, double **b) {
  double *const kept = *a;
  *a = *b;
  *b = kept;
}

/* Rounds a product to a double, as R does. Excess precision or a fused multiply-add could
 * otherwise change a sample size that depends on it. */
static inline double narrow(double x) {
  const volatile double stored = x;
  return stored;
}

/* A NaN gives `low`. */
static inline double clamp(double x, double low, double high) { return fmin(fmax(x, low), high); }

/* Four sums at once, since the compiler may not reorder one. */
static inline double dot(ptrdiff_t n, const double *x, const double *y) {
  double sum[4] = {0, 0, 0, 0};
  ptrdiff_t j = 0;
  for (; j + 4 <= n; j += 4) {
    for (int k = 0; k < 4; k++) sum[k] += x[j + k] * y[j + k];
  }
  for (; j < n; j++) sum[0] += x[j] * y[j];
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

static inline double norm(ptrdiff_t n, const double *x) { return sqrt(dot(n, x, x)); }

/* Two doubles at any address. At R's usual -O2, GCC does not vectorise the loops below itself. */
typedef double double_pair __attribute__((vector_size(16), aligned(8), may_alias));

/* out = x + a y, where `out` may be either of them. */
static inline void add_scaled(ptrdiff_t n, const double *x, double a, const double *y,
                              double *out) {
  const double_pair factor = {a, a};
  for (ptrdiff_t j = 0; j + 1 < n; j += 2) {
    *(double_pair *)(out + j) =
        *(const double_pair *)(x + j) + factor * *(const double_pair *)(y + j);
  }
  if (n % 2) out[n - 1] = x[n - 1] + a * y[n - 1];
}

static inline void scale(ptrdiff_t n, double a, double *x) {
  const double_pair factor = {a, a};
  for (ptrdiff_t j = 0; j + 1 < n; j += 2) *(double_pair *)(x + j) *= factor;
  if (n % 2) x[n - 1] *= a;
}

/* Moves x a share of the way to y. */
static inline void blend(ptrdiff_t n, double *x, double share, const double *y) {
  scale(n, 1 - share, x);
  add_scaled(n, x, share, y, x);
}

#endif

/* The loops behind kernels.h, written once for every vector width. */

#define VECTORS_A_LINE (8 / WIDTH)

SIMD_FN void SIMD(scale)(int count, const double *x, const double *next, double centre,
                         double multiplier, double *out) {
  int i = 0;
  for (; i + 8 <= count; i += 8) {
    __builtin_prefetch(next + i, 0, 2);
    UNROLL
    for (int k = 0; k < 8; k += WIDTH) {
      vstore(out + i + k, (vload(x + i + k) - centre) * multiplier);
    }
  }
  for (; i < count; i++) out[i] = (x[i] - centre) * multiplier;
}

/* R writes a missing integer as INT_MIN. */
SIMD_FN void SIMD(scale_integers)(int count, const int *x, const int *next, double centre,
                                  double multiplier, double *out) {
  typedef int integers __attribute__((vector_size(4 * WIDTH)));
  int i = 0;
  for (; i + WIDTH <= count; i += WIDTH) {
    __builtin_prefetch(next + i, 0, 2);
    integers whole;
    memcpy(&whole, x + i, sizeof whole);
    const vec value = __builtin_convertvector(whole, vec);
    vstore(out + i, vselect(value == (double)INT_MIN, vset(NAN), (value - centre) * multiplier));
  }
  for (; i < count; i++) out[i] = x[i] == INT_MIN ? NAN : (x[i] - centre) * multiplier;
}

SIMD_FN void SIMD(group_product)(int rows, column_group x, column_group next, const double *w,
                                 double *restrict out) {
  for (int line = 0; line < rows; line += 8) {
    UNROLL
    for (int j = 0; j < GROUP; j++) __builtin_prefetch(next.values[j] + line, 0, 3);
    UNROLL
    for (int i = line; i < line + 8; i += WIDTH) {
      vec sum = vload(out + i);
      UNROLL
      for (int j = 0; j < GROUP; j++) sum += (vload(x.values[j] + i) - x.centre[j]) * w[j];
      vstore(out + i, sum);
    }
  }
}

SIMD_FN void SIMD(group_cross)(int rows, column_group x, const double *d, double *out) {
  vec sum[GROUP][2] = {{{0}}};
  for (int i = 0; i < rows; i += 2 * WIDTH) {
    UNROLL
    for (ptrdiff_t v = 0; v < 2; v++) {
      const vec slope = vload(d + i + v * WIDTH);
      UNROLL
      for (int j = 0; j < GROUP; j++) {
        sum[j][v] += (vload(x.values[j] + i + v * WIDTH) - x.centre[j]) * slope;
      }
    }
  }
  UNROLL
  for (int j = 0; j < GROUP; j++) out[j] = vsum(sum[j][0] + sum[j][1]);
}

SIMD_FN void SIMD(weigh)(int rows, const double *x, const double *w, double *out) {
  for (int i = 0; i < rows; i += WIDTH) vstore(out + i, vload(x + i) * vload(w + i));
}

SIMD_FN void SIMD(summarise)(int count, const double *x, const double *next, const double *w,
                             double shift, column_sums *sums) {
  vec sum = {0}, squares = {0}, low = vset(sums->low), high = vset(sums->high);
  int i = 0;
  for (; i + WIDTH <= count; i += WIDTH) {
    __builtin_prefetch(next + i, 0, 2);
    const vec value = w ? vselect(vload(w + i) > 0.0, vload(x + i), vset(shift)) : vload(x + i);
    const vec gap = value - shift, weighted = w ? gap * vload(w + i) : gap;
    sum += weighted;
    squares += weighted * gap;
    low = vselect(value < low, value, low);
    high = vselect(value > high, value, high);
  }
  sums->sum += vsum(sum);
  sums->squares += vsum(squares);
  UNROLL
  for (int k = 0; k < WIDTH; k++) {
    sums->low = low[k] < sums->low ? low[k] : sums->low;
    sums->high = high[k] > sums->high ? high[k] : sums->high;
  }
  for (; i < count; i++) {
    if (w && !(w[i] > 0)) continue;
    const double gap = x[i] - shift, weighted = w ? gap * w[i] : gap;
    sums->sum += weighted;
    sums->squares += weighted * gap;
    sums->low = x[i] < sums->low ? x[i] : sums->low;
    sums->high = x[i] > sums->high ? x[i] : sums->high;
  }
}

#include "product_loops.h"

SIMD_INLINE double SIMD(sparse_dot)(const int *column, const double *value, int e, int end,
                                    const double *w) {
  double even = 0, odd = 0;
  for (; e < end - 1; e += 2) {
    even += value ? value[e] * w[column[e]] : w[column[e]];
    odd += value ? value[e + 1] * w[column[e + 1]] : w[column[e + 1]];
  }
  if (e < end) even += value ? value[e] * w[column[e]] : w[column[e]];
  return even + odd;
}

SIMD_FN void SIMD(sparse_product)(const sparse_rows *x, const double *w, int outputs, int stride,
                                  double *out) {
  const ptrdiff_t width = sparse_width(outputs);
  const int *const column = x->column;
  const double *const value = x->value;
  for (int i = 0; outputs == 1 && i < x->count; i++) {
    out[i] += value ? SIMD(sparse_dot)(column, value, x->begin[i], x->end[i], w)
                    : SIMD(sparse_dot)(column, NULL, x->begin[i], x->end[i], w);
  }
  for (int i = 0; outputs > 1 && i < x->count; i++) {
    const int begin = x->begin[i], end = x->end[i];
    for (int first = 0; first < outputs; first += OUTPUT_PADDING) {
      vec sum[VECTORS_A_LINE] = {{0}};
      for (int e = begin; e < end; e++) {
        const double *const line = w + column[e] * width + first, entry = value ? value[e] : 1.0;
        UNROLL
        for (ptrdiff_t v = 0; v < VECTORS_A_LINE; v++) sum[v] += entry * vload(line + v * WIDTH);
      }
      double sums[OUTPUT_PADDING];
      memcpy(sums, sum, sizeof sums);
      for (int k = 0; k < OUTPUT_PADDING && first + k < outputs; k++) {
        out[(ptrdiff_t)(first + k) * stride + i] += sums[k];
      }
    }
  }
}

SIMD_FN void SIMD(sparse_cross)(const sparse_rows *x, const double *d, int outputs, int stride,
                                double *sums) {
  const ptrdiff_t width = sparse_width(outputs);
  const int *const column = x->column;
  const double *const value = x->value;
  for (int i = 0; i < x->count; i++) {
    const int begin = x->begin[i], end = x->end[i];
    if (outputs == 1) {
      const double slope = d[i];
      for (int e = begin; value && e < end; e++) sums[column[e]] += slope * value[e];
      for (int e = begin; !value && e < end; e++) sums[column[e]] += slope;
      continue;
    }
    for (int first = 0; first < outputs; first += OUTPUT_PADDING) {
      double slopes[OUTPUT_PADDING] = {0};
      for (int k = 0; k < OUTPUT_PADDING && first + k < outputs; k++) {
        slopes[k] = d[(ptrdiff_t)(first + k) * stride + i];
      }
      for (int e = begin; e < end; e++) {
        double *const line = sums + column[e] * width + first;
        const double entry = value ? value[e] : 1.0;
        UNROLL
        for (int k = 0; k < OUTPUT_PADDING; k += WIDTH) {
          vstore(line + k, vload(line + k) + entry * vload(slopes + k));
        }
      }
    }
  }
}

static const kernel_set SIMD(kernels) = {
    SIMD(scale), SIMD(scale_integers), SIMD(group_product), SIMD(group_cross),
    SIMD(weigh), SIMD(summarise),      SIMD(product),       SIMD(cross),
    SIMD(gram),  SIMD(sparse_product), SIMD(sparse_cross),  false};

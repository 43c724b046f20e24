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
    const vec value = vload(x + i), gap = value - shift, weighted = w ? gap * vload(w + i) : gap;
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
    const double gap = x[i] - shift, weighted = w ? gap * w[i] : gap;
    sums->sum += weighted;
    sums->squares += weighted * gap;
    sums->low = x[i] < sums->low ? x[i] : sums->low;
    sums->high = x[i] > sums->high ? x[i] : sums->high;
  }
}

/* A block of the product that fits in registers. Callers fix `vectors` and `outputs`. */
SIMD_INLINE void SIMD(product_block)(const int vectors, const int outputs, ptrdiff_t stride,
                                     operand a, weight_view w, bool adds, double *out) {
  vec sum[6][4] = {{{0}}};
  UNROLL
  for (int k = 0; k < outputs; k++) {
    UNROLL
    for (ptrdiff_t v = 0; v < vectors; v++) {
      if (adds) sum[k][v] = vload(out + k * stride + v * WIDTH);
    }
  }
  for (int j = 0; j < a.columns; j++, a.values += stride, w.values += w.input_step) {
    vec x[4] = {{0}};
    UNROLL
    for (ptrdiff_t v = 0; v < vectors; v++) x[v] = vload(a.values + v * WIDTH);
    UNROLL
    for (int k = 0; k < outputs; k++) {
      const vec weight = vset(w.values[k * w.output_step]);
      UNROLL
      for (ptrdiff_t v = 0; v < vectors; v++) sum[k][v] += x[v] * weight;
    }
  }
  UNROLL
  for (int k = 0; k < outputs; k++) {
    UNROLL
    for (ptrdiff_t v = 0; v < vectors; v++) vstore(out + k * stride + v * WIDTH, sum[k][v]);
  }
}

/* A strip of `a` that stays in the first-level cache, times every output. */
SIMD_INLINE void SIMD(product_strip)(const int vectors, ptrdiff_t stride, operand a, weight_view w,
                                     int outputs, bool adds, double *out) {
  for (int left = outputs, taken = 0; left > 0; left -= taken) {
    taken = left >= 6 && left != 8 ? 6 : left >= 4 ? 4 : left >= 2 ? 2 : 1;
    if (taken == 6) SIMD(product_block)(vectors, 6, stride, a, w, adds, out);
    if (taken == 4) SIMD(product_block)(vectors, 4, stride, a, w, adds, out);
    if (taken == 2) SIMD(product_block)(vectors, 2, stride, a, w, adds, out);
    if (taken == 1) SIMD(product_block)(vectors, 1, stride, a, w, adds, out);
    if (left == taken) break;
    w.values += taken * w.output_step;
    out += taken * stride;
  }
}

SIMD_FN void SIMD(product)(int rows, int stride, operand a, weight_view w, int outputs,
                           double *out) {
  enum { VECTORS = WIDTH == 8 ? 4 : 2, DEPTH = 128 }; /* 32 registers, or 16 */
  if (outputs == 1) {
    for (int i = 0; i < rows; i += 4 * WIDTH) {
      SIMD(product_block)(4, 1, stride, (operand){a.values + i, a.columns}, w, false, out + i);
    }
    return;
  }
  for (int j = 0; j == 0 || j < a.columns; j += DEPTH) {
    const weight_view part = {w.values + j * w.input_step, w.input_step, w.output_step};
    const int depth = a.columns - j < DEPTH ? a.columns - j : DEPTH;
    for (int i = 0; i < rows; i += VECTORS * WIDTH) {
      const operand strip = {a.values + (ptrdiff_t)j * stride + i, depth};
      SIMD(product_strip)(VECTORS, stride, strip, part, outputs, j > 0, out + i);
    }
  }
}

/* The inner products of the first 4 columns of `a` with the first `wide` of `b`. An operand with
 * fewer columns repeats its last, and the repeats are not stored. */
SIMD_INLINE void SIMD(cross_block)(const int wide, int rows, ptrdiff_t stride, operand a, operand b,
                                   double *out, ptrdiff_t out_stride) {
  const double *left[4], *right[4] = {NULL};
  UNROLL
  for (int j = 0; j < 4; j++) {
    left[j] = a.values + (j < a.columns ? j : a.columns - 1) * stride;
  }
  UNROLL
  for (int k = 0; k < wide; k++) {
    right[k] = b.values + (k < b.columns ? k : b.columns - 1) * stride;
  }
  vec sum[4][4] = {{{0}}};
  for (int i = 0; i < rows; i += WIDTH) {
    vec y[4] = {{0}};
    UNROLL
    for (int k = 0; k < wide; k++) y[k] = vload(right[k] + i);
    UNROLL
    for (int j = 0; j < 4; j++) {
      const vec x = vload(left[j] + i);
      UNROLL
      for (int k = 0; k < wide; k++) sum[k][j] += x * y[k];
    }
  }
  UNROLL
  for (int k = 0; k < wide; k++) {
    UNROLL
    for (int j = 0; j < 4; j++) {
      if (j < a.columns && k < b.columns) out[k * out_stride + j] += vsum(sum[k][j]);
    }
  }
}

SIMD_FN void SIMD(cross)(int rows, int stride, operand a, operand b, bool upper, double *out,
                         ptrdiff_t out_stride) {
  enum { WIDE = WIDTH == 8 ? 4 : 3, PANEL = 12 }; /* a panel of b stays in the first-level cache */
  for (int panel = 0; panel < b.columns; panel += PANEL) {
    const int end = panel + PANEL < b.columns ? panel + PANEL : b.columns;
    for (int j = 0; j < a.columns && !(upper && j >= end); j += 4) {
      const operand left = {a.values + (ptrdiff_t)j * stride, a.columns - j};
      for (int k = panel; k < end; k += WIDE) {
        if (upper && j >= k + WIDE) continue;
        const operand right = {b.values + (ptrdiff_t)k * stride, end - k};
        double *const to = out + k * out_stride + j;
        if (right.columns == 1) {
          SIMD(cross_block)(1, rows, stride, left, right, to, out_stride);
        } else {
          SIMD(cross_block)(WIDE, rows, stride, left, right, to, out_stride);
        }
      }
    }
  }
}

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
    SIMD(scale),          SIMD(scale_integers), SIMD(group_product), SIMD(group_cross),
    SIMD(weigh),          SIMD(summarise),      SIMD(product),       SIMD(cross),
    SIMD(sparse_product), SIMD(sparse_cross)};

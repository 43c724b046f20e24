/* The dense products of kernel_loops.h. */

#define PANEL 12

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

/* Asks for a few more cache lines of `next`: a burst would stall the processor. */
SIMD_INLINE void SIMD(fetch_some)(upcoming *next) {
  enum { ROWS = 64 };
  if (next->columns == 0) return;
  UNROLL
  for (int i = 0; i < ROWS; i += 8) __builtin_prefetch(*next->values + next->fetched + i, 0, 2);
  next->fetched += ROWS;
  if (next->fetched < next->rows) return;
  next->fetched = 0;
  next->values++;
  next->columns--;
}

/* out += a'b, for a panel `b` that stays in the first-level cache. Column k of the result is needed
 * only down to its row `diagonal` + k. */
SIMD_FN void SIMD(cross_panel)(int rows, ptrdiff_t stride, operand a, operand b, int diagonal,
                               upcoming *next, double *out, ptrdiff_t out_stride) {
  enum { WIDE = WIDTH == 8 ? 4 : 3 };
  for (int j = 0; j < a.columns && j - b.columns < diagonal; j += 4) {
    const operand left = {a.values + j * stride, a.columns - j};
    for (int k = 0; k < b.columns; k += WIDE) {
      if (j - k - WIDE >= diagonal) continue;
      const operand right = {b.values + k * stride, b.columns - k};
      double *const to = out + k * out_stride + j;
      SIMD(fetch_some)(next);
      if (right.columns == 1) {
        SIMD(cross_block)(1, rows, stride, left, right, to, out_stride);
      } else {
        SIMD(cross_block)(WIDE, rows, stride, left, right, to, out_stride);
      }
    }
  }
}

SIMD_FN void SIMD(cross)(int rows, int stride, operand a, operand b, bool upper, double *out,
                         ptrdiff_t out_stride) {
  for (int k = 0; k < b.columns; k += PANEL) {
    const operand panel = {b.values + (ptrdiff_t)k * stride,
                           b.columns - k < PANEL ? b.columns - k : PANEL};
    SIMD(cross_panel)
    (rows, stride, a, panel, upper ? k : a.columns, &(upcoming){0}, out + k * out_stride,
     out_stride);
  }
}

/* A wide tile is taken a block of columns at a time, which stays in the second-level cache while
 * the panels of weighted columns pass by. */
SIMD_FN void SIMD(gram)(int rows, int stride, operand a, const double *w, upcoming next,
                        double *work, double *out, ptrdiff_t out_stride) {
  enum { BLOCK = 10 * PANEL };
  for (int j = 0; j < a.columns; j += BLOCK) {
    const operand block = {a.values + (ptrdiff_t)j * stride,
                           a.columns - j < BLOCK ? a.columns - j : BLOCK};
    for (int k = j; k < a.columns; k += PANEL) {
      const operand panel = {work, a.columns - k < PANEL ? a.columns - k : PANEL};
      for (ptrdiff_t i = 0; i < panel.columns; i++) {
        SIMD(weigh)(rows, a.values + (k + i) * stride, w, work + i * stride);
      }
      SIMD(cross_panel)
      (rows, stride, block, panel, k - j, &next, out + k * out_stride + j, out_stride);
    }
  }
}

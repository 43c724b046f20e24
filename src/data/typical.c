#include "typical.h"
#include "../kernels/scratch.h"
#include "../kernels/select.h"

#include <R_ext/Utils.h>

#include <math.h>
#include <string.h>

/* The scales are needed only to an order of magnitude, so few values do. */
enum { SAMPLE = 31, FEWEST = 7, CHUNK = 1024 };

static double lower_median(double *values, int count) {
  return count == 0 ? NAN : select_rank(values, count, (count - 1) / 2);
}

static bool has_weight(const column *weights, int row) {
  return !weights->doubles || weights->doubles[row] > 0;
}

/* Rows with weight, from places that fall evenly and in step with no period. */
static int spread_rows(const column *weights, int all, int *rows) {
  int count = 0;
  for (int k = 0; k < SAMPLE && k < all; k++) {
    int row = all <= SAMPLE ? k : (int)(fmod(k * 0.6180339887498949, 1) * all);
    while (row < all && !has_weight(weights, row)) row++;
    if (row < all) rows[count++] = row;
  }
  return count;
}

/* A column that seldom leaves its median is searched for the rows where it does. */
static void dense_median(const column *x, const column *weights, row_set sample, int all,
                         double *out) {
  double values[CHUNK], gaps[SAMPLE];
  column_read(current_kernels(), x, x, sample, 0, 1, values);
  const double median = out[0] = lower_median(values, sample.count);
  int found = 0;
  for (int i = 0; i < sample.count; i++) {
    if (values[i] != median) gaps[found++] = fabs(values[i] - median);
  }
  for (int first = 0, left = all; left > 0 && found < FEWEST;) {
    const row_set rows = {NULL, first, left < CHUNK ? left : CHUNK};
    column_read(current_kernels(), x, x, rows, median, 1, values);
    for (int i = 0; i < rows.count && found < SAMPLE; i++) {
      if (values[i] != 0 && has_weight(weights, first + i)) gaps[found++] = fabs(values[i]);
    }
    first += rows.count;
    left -= rows.count;
  }
  out[1] = lower_median(gaps, found);
}

static void sparse_medians(const design *x, const column *weights, double *out) {
  const sparse_block *const block = &x->sparse;
  double *const sizes = SCRATCH(double, (ptrdiff_t)FEWEST * block->columns);
  int *const found = SCRATCH(int, block->columns);
  memset(found, 0, (size_t)block->columns * sizeof(int));
  const sparse_window rows = sparse_window_new(block, PIECE_ROWS);
  for (int done = 0; done < x->rows; done += PIECE_ROWS) {
    const row_set piece = piece_at((row_set){NULL, 0, x->rows}, done);
    sparse_load(block, piece, &rows);
    for (int i = 0; i < piece.count; i++) {
      for (int e = rows.begin[i]; has_weight(weights, done + i) && e < rows.end[i]; e++) {
        const ptrdiff_t j = rows.column[e];
        if (found[j] == FEWEST || rows.value[e] == 0) continue;
        sizes[j * FEWEST + found[j]++] = fabs(rows.value[e]);
      }
    }
  }
  for (ptrdiff_t j = 0; j < block->columns; j++) {
    out[2 * j] = 0;
    out[2 * j + 1] = lower_median(sizes + j * FEWEST, found[j]);
  }
}

void typical_values(const design *x, const column *weights, const int *wanted, double *out) {
  int rows[SAMPLE];
  const row_set sample = {rows, 0, spread_rows(weights, x->rows, rows)};
  for (ptrdiff_t j = 0; j < x->n_dense + x->sparse.columns; j++) {
    out[2 * j] = out[2 * j + 1] = NAN;
    if (j >= x->n_dense || !wanted[j]) continue;
    dense_median(&x->dense[j], weights, sample, x->rows, out + 2 * j);
    R_CheckUserInterrupt();
  }
  if (x->sparse.has_values) sparse_medians(x, weights, out + 2 * (ptrdiff_t)x->n_dense);
}

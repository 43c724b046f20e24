#include "tile.h"
#include "../kernels/scratch.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
  MOST_RUNS = 17,
  PREFETCH_COLUMNS = 2,
  STAGGER = 8 /* keeps columns from competing for the same cache sets */
};
static const double MOST_CELLS = 2.5e5;

int tile_capacity(double columns) {
  int rows = MOST_TILE_ROWS;
  while (rows > ROW_PADDING && rows * columns > MOST_CELLS) rows /= 2;
  return rows;
}

double *tile_matrix(const tile *t, ptrdiff_t columns) {
  return SCRATCH(double, columns * t->stride);
}

tile tile_new(const design *x, int capacity) {
  tile t = {.x = x, .kernels = current_kernels(), .capacity = capacity};
  t.stride = capacity + STAGGER;
  t.dense = tile_matrix(&t, dense_inputs(x));
  t.next = SCRATCH(const double *, x->n_dense);
  t.sparse = sparse_window_new(&x->sparse, capacity);
  return t;
}

static void pad(const tile *t, double *values) {
  for (int i = t->count; i < t->padded; i++) values[i] = 0;
}

void tile_read(const tile *t, const column *x, row_set rows, double otherwise, double *out) {
  if (column_present(x)) {
    column_read(t->kernels, x, x, rows, 0, 1, out);
  } else {
    for (int i = 0; i < rows.count; i++) out[i] = otherwise;
  }
  pad(t, out);
}

/* Splits the rows into runs of neighbours, which are read much faster than single rows. Returns
 * their number; rows that are scattered stay as one set. */
static int find_runs(row_set rows, row_set *runs) {
  int count = 0;
  for (int i = 0; rows.index && i < rows.count && count <= MOST_RUNS; i++) {
    if (i == 0 || rows.index[i] != rows.index[i - 1] + 1)
      runs[count++] = (row_set){NULL, rows.index[i], 0};
    runs[count - 1].count++;
  }
  if (count > 0 && count <= MOST_RUNS) return count;
  runs[0] = rows;
  return 1;
}

void tile_load(tile *t, row_set rows, const column *dense, row_set dense_rows, bool lightly) {
  const design *const x = t->x;
  t->count = rows.count;
  t->padded = round_up(rows.count, ROW_PADDING);
  if (x->intercept) tile_read(t, &(column){0}, rows, 1, t->dense);
  row_set runs[MOST_RUNS + 1];
  const int n_runs = find_runs(dense_rows, runs);
  lightly &= !t->kernels->calls_blas && n_runs == 1 && !runs[0].index && t->count == t->padded;
  for (int j = 0; j < x->n_dense && lightly; j++) lightly = dense[j].doubles != NULL;
  t->in_place = lightly ? dense : NULL;
  t->first_row = runs[0].first;
  t->consecutive = n_runs == 1 && !runs[0].index && dense == x->dense;
  for (int j = 0; j < x->n_dense && !t->in_place; j++) {
    double *const out = t->dense + (ptrdiff_t)(x->intercept + j) * t->stride;
    const int next = j + PREFETCH_COLUMNS < x->n_dense ? j + PREFETCH_COLUMNS : j;
    for (int k = 0, done = 0; k < n_runs; done += runs[k++].count) {
      column_read(t->kernels, &dense[j], &dense[next], runs[k], x->centre[j], x->multiplier[j],
                  out + done);
    }
    pad(t, out);
  }
  if (x->sparse.columns > 0) sparse_load(&x->sparse, rows, &t->sparse);
}

void tile_append(tile *t, const tile *from, const int *rows, int count) {
  const int first = t->count;
  t->count += count;
  t->padded = round_up(t->count, ROW_PADDING);
  for (ptrdiff_t j = 0; j < dense_inputs(t->x); j++) {
    const double *const in = from->dense + j * from->stride;
    double *const out = t->dense + j * t->stride;
    for (int i = 0; i < count; i++) out[first + i] = in[rows[i]];
    pad(t, out);
  }
  if (t->x->sparse.columns == 0) return;
  for (int i = 0; i < count; i++) {
    sparse_copy_row(&t->x->sparse, &from->sparse, rows[i], &t->sparse, first + i);
  }
}

void tile_clear_row(tile *t, int row) {
  for (ptrdiff_t j = 0; j < dense_inputs(t->x); j++) t->dense[j * t->stride + row] = 0;
  if (t->x->sparse.columns > 0) t->sparse.end[row] = t->sparse.begin[row];
}

/* The inputs that the tile holds a copy of. */
static operand dense_part(const tile *t) {
  return (operand){t->dense, t->in_place ? t->x->intercept : dense_inputs(t->x)};
}

/* The columns in place from `first` on, made up with zeros past the last. */
static column_group group_at(const tile *t, int first) {
  static const double zeros[MOST_TILE_ROWS] = {0};
  column_group group;
  for (int k = 0, j = first; k < GROUP; k++, j++) {
    group.values[k] = j < t->x->n_dense ? t->in_place[j].doubles + t->first_row : zeros;
    group.centre[k] = j < t->x->n_dense ? t->x->centre[j] : 0;
  }
  return group;
}

static sparse_rows sparse_part(const tile *t) {
  return (sparse_rows){t->count, t->sparse.begin, t->sparse.end, t->sparse.column, t->sparse.value};
}

input_weights input_weights_new(const design *x, int outputs) {
  const size_t cells = (size_t)x->sparse.columns * (size_t)sparse_width(outputs);
  const input_weights w = {
      outputs, {NULL, 1, design_inputs(x)}, SCRATCH(double, cells), SCRATCH(double, outputs)};
  memset(w.sparse, 0, cells * sizeof(double));
  return w;
}

void input_weights_set(input_weights *w, const design *x, const double *weights) {
  const ptrdiff_t width = sparse_width(w->outputs);
  w->dense.values = weights;
  for (int k = 0; k < w->outputs; k++) {
    const double *const own = weights + k * w->dense.output_step + dense_inputs(x);
    double shift = 0;
    for (int j = 0; j < x->sparse.columns; j++) {
      const double weight = own[j] * x->multiplier[x->n_dense + j];
      w->sparse[j * width + k] = weight;
      shift -= weight * x->centre[x->n_dense + j];
    }
    w->shift[k] = shift;
  }
}

static bool is_scattered(const tile *t) {
  enum { ROWS_TRIED = 3, FAR = 1 << 13 };
  const sparse_window *const x = &t->sparse;
  for (int i = 1; i <= ROWS_TRIED && i < t->count && !t->x->sparse.start; i++) {
    for (int e = x->begin[0], f = x->begin[i]; e < x->end[0] && f < x->end[i]; e++, f++) {
      if (abs(x->column[e] - x->column[f]) > FAR) return true;
    }
  }
  return false;
}

void tile_prefetch(const tile *t, const double *array, ptrdiff_t width, const int *rank) {
  const sparse_window x = t->sparse;
  if (!is_scattered(t)) return;
  for (int i = 0; i < t->count; i++) {
    for (int e = x.begin[i]; e < x.end[i]; e++) {
      __builtin_prefetch(array + width * (rank ? rank[x.column[e]] : x.column[e]));
    }
  }
}

void tile_product(const tile *t, const input_weights *w, double *out) {
  t->kernels->product(t->padded, t->stride, dense_part(t), w->dense, w->outputs, out);
  for (int first = 0; t->in_place && first < t->x->n_dense; first += GROUP) {
    double weights[GROUP] = {0};
    for (int k = 0, j = first; k < GROUP && j < t->x->n_dense; k++, j++) {
      weights[k] = w->dense.values[t->x->intercept + j] * t->x->multiplier[j];
    }
    t->kernels->group_product(t->count, group_at(t, first), group_at(t, first + GROUP), weights,
                              out);
  }
  if (t->x->sparse.columns == 0) return;
  for (ptrdiff_t k = 0; k < w->outputs; k++) {
    double *const own = out + k * t->stride;
    t->kernels->scale(t->count, own, own, -w->shift[k], 1, own);
  }
  const sparse_rows rows = sparse_part(t);
  tile_prefetch(t, w->sparse, sparse_width(w->outputs), NULL);
  t->kernels->sparse_product(&rows, w->sparse, w->outputs, t->stride, out);
}

/* Turns sums of the raw inputs, `step` apart, into sums of the standardised ones. */
static void standardise_sums(const design *x, double *sums, ptrdiff_t step) {
  const double total = x->intercept ? sums[0] : 0;
  for (int j = x->n_dense; j < x->n_dense + x->sparse.columns; j++) {
    double *const sum = sums + (x->intercept + j) * step;
    *sum = (*sum - x->centre[j] * total) * x->multiplier[j];
  }
}

ptrdiff_t cross_length(const design *x, int outputs) {
  return (ptrdiff_t)dense_inputs(x) * outputs +
         (ptrdiff_t)x->sparse.columns * sparse_width(outputs);
}

void tile_cross(const tile *t, const double *d, int outputs, double *sums) {
  const ptrdiff_t dense = dense_inputs(t->x);
  t->kernels->cross(t->padded, t->stride, dense_part(t), (operand){d, outputs}, false, sums, dense);
  for (int first = 0; t->in_place && first < t->x->n_dense; first += GROUP) {
    double own[GROUP];
    t->kernels->group_cross(t->count, group_at(t, first), d, own);
    for (int k = 0, j = first; k < GROUP && j < t->x->n_dense; k++, j++) {
      sums[t->x->intercept + j] += own[k] * t->x->multiplier[j];
    }
  }
  if (t->x->sparse.columns == 0) return;
  const sparse_rows rows = sparse_part(t);
  t->kernels->sparse_cross(&rows, d, outputs, t->stride, sums + dense * outputs);
}

void cross_finish(const design *x, int outputs, const double *sums, double *out) {
  const ptrdiff_t dense = dense_inputs(x), width = sparse_width(outputs);
  const double *const sparse = sums + dense * outputs;
  for (int k = 0; k < outputs; k++, out += design_inputs(x)) {
    memcpy(out, sums + k * dense, (size_t)dense * sizeof(double));
    for (int j = 0; j < x->sparse.columns; j++) out[dense + j] = sparse[j * width + k];
    standardise_sums(x, out, 1);
  }
}

/* The rows that follow the tile's own, if those were consecutive. */
static upcoming next_rows(const tile *t) {
  upcoming next = {.values = t->next, .rows = t->count};
  const int first = t->first_row + t->count;
  if (!t->consecutive || t->count > t->x->rows - first) return next;
  for (const column *x = t->x->dense; x < t->x->dense + t->x->n_dense; x++) {
    if (x->doubles) t->next[next.columns++] = x->doubles + first;
  }
  return next;
}

void tile_gram(const tile *t, const double *w, double *work, double *sums) {
  const int dense = dense_inputs(t->x);
  const ptrdiff_t size = design_inputs(t->x), stride = t->stride;
  t->kernels->gram(t->padded, t->stride, dense_part(t), w, next_rows(t), work, sums, size);
  if (t->x->sparse.columns == 0) return;

  const int *const index = t->sparse.column;
  const double *const value = t->sparse.value;
  for (int i = 0; i < t->count; i++) {
    for (int e = t->sparse.begin[i]; e < t->sparse.end[i]; e++) {
      const double entry = value ? value[e] : 1, weighted = w[i] * entry;
      double *const above = sums + (dense + index[e]) * size, *const among = above + dense;
      for (int j = 0; j < dense; j++) above[j] += weighted * t->dense[j * stride + i];
      for (int f = t->sparse.begin[i]; f <= e; f++) {
        among[index[f]] += value ? weighted * value[f] : weighted;
      }
    }
  }
}

void mirror_upper(ptrdiff_t size, double *matrix) {
  for (ptrdiff_t k = 0; k < size; k++) {
    for (ptrdiff_t j = 0; j < k; j++) matrix[j * size + k] = matrix[k * size + j];
  }
}

void gram_finish(const design *x, double *sums) {
  const ptrdiff_t size = design_inputs(x);
  mirror_upper(size, sums);
  for (ptrdiff_t j = 0; j < size; j++) standardise_sums(x, sums + j * size, 1);
  for (ptrdiff_t j = 0; j < size; j++) standardise_sums(x, sums + j, size);
}

void tile_gram_diagonal(const tile *t, const double *w, double *sums) {
  const ptrdiff_t dense = dense_inputs(t->x);
  for (ptrdiff_t j = 0; j < dense; j++) {
    const double *const values = t->dense + j * t->stride;
    column_sums own = {0, 0, 0, 0};
    t->kernels->summarise(t->padded, values, values, w, 0, &own);
    sums[2 * j] += own.squares;
  }
  if (t->x->sparse.columns == 0) return;
  const sparse_window *const x = &t->sparse;
  for (int i = 0; i < t->count; i++) {
    for (int e = t->sparse.begin[i]; e < t->sparse.end[i]; e++) {
      const double entry = x->value ? x->value[e] : 1;
      double *const own = sums + 2 * (dense + x->column[e]);
      own[0] += w[i] * entry * entry;
      own[1] += w[i] * entry;
    }
  }
}

void gram_diagonal_finish(const design *x, const double *sums, double *out) {
  const double total = x->intercept ? sums[0] : 0;
  for (ptrdiff_t j = 0; j < design_inputs(x); j++) {
    out[j] = sums[2 * j];
    if (j < dense_inputs(x)) continue;
    const double centre = x->centre[j - x->intercept], scale = x->multiplier[j - x->intercept];
    out[j] = fmax(out[j] + centre * (centre * total - 2 * sums[2 * j + 1]), 0) * scale * scale;
  }
}

void tile_expand(const tile *t, double *out) {
  const design *const x = t->x;
  const ptrdiff_t stride = t->stride;
  memcpy(out, t->dense, (size_t)(dense_inputs(x) * stride) * sizeof(double));
  if (x->sparse.columns == 0) return;
  out += dense_inputs(x) * stride;
  const double *const centre = x->centre + x->n_dense, *const scale = x->multiplier + x->n_dense;
  for (int j = 0; j < x->sparse.columns; j++) {
    for (int i = 0; i < t->padded; i++) out[j * stride + i] = -centre[j] * scale[j];
  }
  for (int i = 0; i < t->count; i++) {
    for (int e = t->sparse.begin[i]; e < t->sparse.end[i]; e++) {
      const int j = t->sparse.column[e];
      out[j * stride + i] += (t->sparse.value ? t->sparse.value[e] : 1) * scale[j];
    }
  }
}

/* One read of the predictors that finds their scales, and any value that is not finite. */
#include "../kernels/scratch.h"
#include "../kernels/threads.h"
#include "design.h"
#include "sketch.h"

#include <R_ext/Utils.h>

#include <math.h>

enum { CHUNK = 2048, SKETCH = 4, MOMENTS = 5 };
static const double CELLS_BETWEEN_INTERRUPTS = 2e8, CELLS_FOR_THREADS = 2e5;

typedef struct {
  const design *x;
  const column *weights;
  const kernel_set *kernels;
  double total_weight;
  int weighted_row; /* one whose weight is positive */
  int first_column;
  double *out;
  const sketcher *sketcher;
} moments_job;

static double value_at(const moments_job *s, const column *x, int row) {
  double value = 1;
  if (column_present(x)) column_read(s->kernels, x, x, (row_set){NULL, row, 1}, 0, 1, &value);
  return value;
}

/* Doubles are used in place; anything else is converted into the buffer. */
static const double *view(const moments_job *s, const column *x, row_set rows, double *buffer) {
  if (!column_present(x)) return NULL;
  if (x->doubles) return x->doubles + rows.first;
  column_read(s->kernels, x, x, rows, 0, 1, buffer);
  return buffer;
}

static column_sums sum_column(const moments_job *s, const column *x, const column *weights,
                              double shift, double *sketch) {
  double values[CHUNK], weight[CHUNK];
  column_sums sums = {0, 0, INFINITY, -INFINITY};
  for (int first = 0, left = s->x->rows; left > 0;) {
    const row_set rows = {NULL, first, left < CHUNK ? left : CHUNK};
    const double *const chunk = view(s, x, rows, values);
    const double *const next = x->doubles && left >= 2 * CHUNK ? chunk + CHUNK : chunk;
    s->kernels->summarise(rows.count, chunk, next, view(s, weights, rows, weight), shift, &sums);
    if (sketch) *sketch += sketch_values(s->sketcher, first, rows.count, chunk);
    first += rows.count;
    left -= rows.count;
  }
  return sums;
}

static void write_moments(const moments_job *s, column_sums sums, double shift, double *out) {
  const double gap = sums.sum / s->total_weight;
  out[0] = shift + gap;
  out[1] = sqrt(fmax(sums.squares / s->total_weight - gap * gap, 0));
  out[2] = sums.low;
  out[3] = sums.high;
}

/* Summing distances from one of the column's own values keeps a timestamp's spread exact. */
static void dense_moments(void *context, int task, int thread) {
  (void)thread;
  const moments_job *const s = context;
  const int j = s->first_column + task;
  const double shift = value_at(s, &s->x->dense[j], s->weighted_row);
  double sketch = 0;
  const column_sums sums = sum_column(s, &s->x->dense[j], s->weights, shift, &sketch);
  s->out[(ptrdiff_t)MOMENTS * j + SKETCH] = sketch;
  write_moments(s, sums, shift, s->out + (ptrdiff_t)MOMENTS * j);
}

static void add_sparse_row(const sparse_window *x, int row, double weight, double factor,
                           column_sums *sums, double *sketch) {
  for (int e = x->begin[row]; e < x->end[row]; e++) {
    const double value = x->value ? x->value[e] : 1;
    column_sums *const to = &sums[x->column[e]];
    sketch[(ptrdiff_t)MOMENTS * x->column[e]] += factor * value;
    if (weight <= 0) continue;
    to->sum += weight * value;
    to->squares += weight * value * value;
    to->low = value < to->low ? value : to->low;
    to->high = value > to->high ? value : to->high;
  }
}

static void sparse_moments(const moments_job *s) {
  const sparse_block *const x = &s->x->sparse;
  column_sums *const sums = SCRATCH(column_sums, x->columns);
  double *const sketch = s->out + (ptrdiff_t)MOMENTS * s->x->n_dense + SKETCH;
  for (int j = 0; j < x->columns; j++) {
    sums[j] = (column_sums){0, 0, 0, 0};
    sketch[(ptrdiff_t)MOMENTS * j] = 0;
  }
  const sparse_window window = sparse_window_new(x, PIECE_ROWS);
  double buffer[PIECE_ROWS];
  for (int done = 0; done < s->x->rows; done += PIECE_ROWS) {
    if (done % (1 << 18) == 0) R_CheckUserInterrupt();
    const row_set rows = piece_at((row_set){NULL, 0, s->x->rows}, done);
    const double *const weights = view(s, s->weights, rows, buffer);
    sparse_load(x, rows, &window);
    for (int i = 0; i < rows.count; i++) {
      const double factor = sketch_factor(s->sketcher, done + i);
      add_sparse_row(&window, i, weights ? weights[i] : 1, factor, sums, sketch);
    }
  }
  for (int j = 0; j < x->columns; j++) {
    write_moments(s, sums[j], 0, s->out + (ptrdiff_t)MOMENTS * (s->x->n_dense + j));
  }
}

void design_moments(const design *x, const column *weights, uint64_t before, int threads,
                    double *out) {
  sketcher factors;
  sketcher_init(&factors, before);
  moments_job s = {x, weights, current_kernels(), x->rows, 0, 0, out, &factors};
  if (column_present(weights)) s.total_weight = sum_column(&s, weights, &(column){0}, 0, NULL).sum;
  while (s.weighted_row < x->rows - 1 && value_at(&s, weights, s.weighted_row) <= 0) {
    s.weighted_row++;
  }
  if (s.total_weight <= 0) s.total_weight = 1;
  if ((double)x->rows * x->n_dense < CELLS_FOR_THREADS) threads = 1;

  const int batch = (int)fmax(threads, CELLS_BETWEEN_INTERRUPTS / x->rows);
  for (; s.first_column < x->n_dense; s.first_column += batch) {
    const int left = x->n_dense - s.first_column;
    run_tasks(left < batch ? left : batch, threads, dense_moments, &s);
    R_CheckUserInterrupt();
  }
  if (x->sparse.columns > 0) sparse_moments(&s);
}

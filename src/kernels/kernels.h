/* Vector loops over tiles: small column-major matrices that stay in the processor's cache.
 *
 * A tile's row count is a multiple of ROW_PADDING, up to MOST_TILE_ROWS, and its columns lie
 * `stride` apart. There are two back ends: the built-in loops, and R's BLAS for the dense products.
 */
#ifndef SIRTR_DATA_KERNELS_H
#define SIRTR_DATA_KERNELS_H

#include <stdbool.h>
#include <stddef.h>

enum {
  GROUP = 4,
  ROW_PADDING = 32,
  MOST_TILE_ROWS = 256,
  OUTPUT_PADDING = 8 /* what the sparse kernels round several outputs up to */
};

typedef struct {
  const double *values;
  int columns;
} operand;

/* Columns that are read where they lie. Memory serves several at once faster than one by one. */
typedef struct {
  const double *values[GROUP];
  double centre[GROUP];
} column_group;

/* A matrix whose element (input, output) is at input * input_step + output * output_step. One of
 * the steps is 1. */
typedef struct {
  const double *values;
  ptrdiff_t input_step, output_step;
} weight_view;

/* Rows of a sparse matrix: row i holds the entries begin[i] to end[i]. No values means ones. */
typedef struct {
  int count;
  const int *begin, *end, *column;
  const double *value;
} sparse_rows;

/* Columns that will be read next. A long product fetches them from memory while it computes. */
typedef struct {
  const double *const *values;
  int columns, rows;
  int fetched; /* rows of the first column that have been asked for */
} upcoming;

/* Weighted sums of x - shift and of its square, and the extremes of x. */
typedef struct {
  double sum, squares, low, high;
} column_sums;

typedef struct {
  /* out = (x - centre) * multiplier, for any count. `next` is read soon, and may be prefetched. */
  void (*scale)(int count, const double *x, const double *next, double centre, double multiplier,
                double *out);
  void (*scale_integers)(int count, const int *x, const int *next, double centre, double multiplier,
                         double *out);
  /* out += (x - centre) w, and out = (x - centre)'d. */
  void (*group_product)(int rows, column_group x, column_group next, const double *w, double *out);
  void (*group_cross)(int rows, column_group x, const double *d, double *out);
  /* out = x * w, elementwise. */
  void (*weigh)(int rows, const double *x, const double *w, double *out);
  /* Adds to `sums`, for any count. Without `w` the weights are ones. A value of weight zero
   * counts as `shift`. */
  void (*summarise)(int count, const double *x, const double *next, const double *w, double shift,
                    column_sums *sums);
  /* out = a w */
  void (*product)(int rows, int stride, operand a, weight_view w, int outputs, double *out);
  /* out += a'b. With `upper`, what lies below the diagonal may be left out. */
  void (*cross)(int rows, int stride, operand a, operand b, bool upper, double *out,
                ptrdiff_t out_stride);
  /* out += a' diag(w) a, likewise. `work` is a matrix as large as `a`. */
  void (*gram)(int rows, int stride, operand a, const double *w, upcoming next, double *work,
               double *out, ptrdiff_t out_stride);
  /* out += x w and sums += x'd, where w and sums hold sparse_width(outputs) numbers a column of x.
   */
  void (*sparse_product)(const sparse_rows *x, const double *w, int outputs, int stride,
                         double *out);
  void (*sparse_cross)(const sparse_rows *x, const double *d, int outputs, int stride,
                       double *sums);
  bool calls_blas;
} kernel_set;

/* The built-in loops for this processor. Any thread may call them. */
const kernel_set *current_kernels(void);

/* blas_library.h says which threads may call these. blas_init() comes first. */
kernel_set blas_kernels(void);
void blas_init(void);

static inline int round_up(int n, int multiple) { return (n + multiple - 1) / multiple * multiple; }
static inline int sparse_width(int outputs) {
  return outputs == 1 ? 1 : round_up(outputs, OUTPUT_PADDING);
}

#endif

#include "product.h"
#include "../kernels/blas_library.h"
#include "../kernels/kernels.h"
#include "../kernels/threads.h"
#include "vector.h"

#include <R_ext/BLAS.h>

enum { STRIP = ROW_PADDING, BLOCK = 120 };

static int smaller(int a, int b) { return a < b ? a : b; }

/* Copies some rows of `a`, or of its transpose, to a tile of STRIP rows. */
static void pack_strip(bool transposed, int rows, int depth, matrix_view a, double *strip) {
  if (rows < STRIP) clear((ptrdiff_t)STRIP * depth, strip);
  for (ptrdiff_t k = 0; k < depth; k++, strip += STRIP) {
    if (!transposed) copy(rows, view_at(a, 0, k).values, strip);
    for (int i = 0; transposed && i < rows; i++) strip[i] = *view_at(a, k, i).values;
  }
}

/* For a block of `b` that stays in the cache. */
static void add_block(bool transposed, int rows, int columns, int depth, double sign, matrix_view a,
                      matrix_view b, matrix_view c) {
  const kernel_set *const kernels = current_kernels();
  _Alignas(32) double strip[STRIP * BLOCK], out[STRIP * BLOCK];
  for (int i = 0; i < rows; i += STRIP) {
    const int count = smaller(STRIP, rows - i);
    pack_strip(transposed, count, depth, transposed ? view_at(a, 0, i) : view_at(a, i, 0), strip);
    kernels->product(STRIP, STRIP, (operand){strip, depth}, (weight_view){b.values, 1, b.stride},
                     columns, out);
    for (ptrdiff_t j = 0; j < columns; j++) {
      double *const sums = view_at(c, i, j).values;
      add_scaled(count, sums, sign, out + j * STRIP, sums);
    }
  }
}

/* Any thread may call this while a shareable BLAS is held. */
static void add_part(bool transposed, int rows, int columns, int depth, double sign, matrix_view a,
                     matrix_view b, matrix_view c) {
  if (rows == 0 || columns == 0 || depth == 0) return;
  if (loaded_blas().tuned) {
    const double one = 1;
    F77_CALL(dgemm)
    (transposed ? "T" : "N", "N", &rows, &columns, &depth, &sign, a.values, &a.stride, b.values,
     &b.stride, &one, c.values, &c.stride FCONE FCONE);
    return;
  }
  for (int j = 0; j < columns; j += BLOCK) {
    for (int k = 0; k < depth; k += BLOCK) {
      add_block(transposed, rows, smaller(BLOCK, columns - j), smaller(BLOCK, depth - k), sign,
                transposed ? view_at(a, k, 0) : view_at(a, 0, k), view_at(b, k, j),
                view_at(c, 0, j));
    }
  }
}

void add_product(bool transposed, int rows, int columns, int depth, double sign, matrix_view a,
                 matrix_view b, matrix_view c) {
  const int blas_threads = blas_hold();
  add_part(transposed, rows, columns, depth, sign, a, b, c);
  blas_release(blas_threads);
}

typedef struct {
  int rows, columns, depth, band;
  matrix_view a, b, c;
} banded_product;

static void add_band(void *context, int task, int thread) {
  (void)thread;
  const banded_product *const p = context;
  const int first = task * p->band;
  add_part(false, smaller(p->band, p->rows - first), p->columns, p->depth, 1,
           view_at(p->a, first, 0), p->b, view_at(p->c, first, 0));
}

/* Each band of rows reads all of `b`, so there are few of them. */
void multiply_matrices(int rows, int columns, int depth, matrix_view a, matrix_view b,
                       matrix_view c, int threads) {
  enum { MOST_BANDS = 4, LEAST_BAND = 2 * STRIP, LEAST_WORK = 1 << 19 };
  for (ptrdiff_t j = 0; j < columns; j++) clear(rows, view_at(c, 0, j).values);
  if (rows == 0) return;
  const double most = fmin(rows / (double)LEAST_BAND, (double)rows * columns * depth / LEAST_WORK);
  const int bands = most >= MOST_BANDS ? MOST_BANDS : most >= 2 ? 2 : 1;
  banded_product p = {rows, columns, depth, round_up((rows - 1) / bands + 1, STRIP), a, b, c};
  if (loaded_blas().tuned && !loaded_blas().shareable) threads = 1;
  const int blas_threads = blas_hold();
  run_tasks((rows - 1) / p.band + 1, threads, add_band, &p);
  blas_release(blas_threads);
}

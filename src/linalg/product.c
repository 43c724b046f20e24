#include "product.h"
#include "../kernels/blas_library.h"
#include "../kernels/kernels.h"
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

void add_product(bool transposed, int rows, int columns, int depth, double sign, matrix_view a,
                 matrix_view b, matrix_view c) {
  if (rows == 0 || columns == 0 || depth == 0) return;
  if (loaded_blas().tuned) {
    const double one = 1;
    const int threads = blas_hold();
    F77_CALL(dgemm)
    (transposed ? "T" : "N", "N", &rows, &columns, &depth, &sign, a.values, &a.stride, b.values,
     &b.stride, &one, c.values, &c.stride FCONE FCONE);
    blas_release(threads);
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

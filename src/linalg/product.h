/* Products of column-major matrices of any size: on the BLAS if it is a tuned one, and otherwise on
 * the built-in loops, which are several times faster than the reference BLAS. */
#ifndef SIRTR_LINALG_PRODUCT_H
#define SIRTR_LINALG_PRODUCT_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  double *values;
  int stride;
} matrix_view;

static inline matrix_view view_at(matrix_view x, ptrdiff_t row, ptrdiff_t column) {
  return (matrix_view){x.values + column * x.stride + row, x.stride};
}

/* c += sign * a b, or with `transposed` a'b, where c has the given rows and columns. */
void add_product(bool transposed, int rows, int columns, int depth, double sign, matrix_view a,
                 matrix_view b, matrix_view c);

/* c = a b, on up to `threads` threads, whose number does not change the result. */
void multiply_matrices(int rows, int columns, int depth, matrix_view a, matrix_view b,
                       matrix_view c, int threads);

#endif

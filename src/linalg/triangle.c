#include "triangle.h"
#include "../kernels/blas_library.h"
#include "../kernels/interrupt.h"
#include "product.h"
#include "vector.h"

#include <R_ext/Lapack.h>

/* LAPACK -------------------------------------------------------------------------------------- */

static bool lapack_factor(int size, double *a) {
  const int threads = blas_hold();
  int info = 0;
  F77_CALL(dpotrf)("U", &size, a, &size, &info FCONE);
  blas_release(threads);
  check_interrupt();
  /* OpenBLAS's dpotrf lets a NaN through, which then reaches the last pivot. */
  return info == 0 && a[(ptrdiff_t)size * size - 1] > 0;
}

static void lapack_inverse_root(int size, double *r, double *out) {
  for (ptrdiff_t j = 0; j < size; j++) {
    for (ptrdiff_t i = 0; i < size; i++) out[j * size + i] = i < j ? 0 : r[i * size + j];
  }
  const int threads = blas_hold();
  int info = 0;
  F77_CALL(dtrtri)("L", "N", &size, out, &size, &info FCONE FCONE);
  blas_release(threads);
}

static void lapack_invert(int size, double *r, double *work) {
  (void)work;
  const int threads = blas_hold();
  int info = 0;
  F77_CALL(dpotri)("U", &size, r, &size, &info FCONE);
  blas_release(threads);
}

/* Built in ------------------------------------------------------------------------------------ */

enum { PANEL = 32, BLOCK = 120 };

static int smaller(int a, int b) { return a < b ? a : b; }

/* Row `i` of the solution of R'X = B, for a small triangle R, given the rows above it. */
static void substitute(matrix_view r, int i, int columns, matrix_view b) {
  const double *const above = view_at(r, 0, i).values, pivot = 1 / above[i];
  int j = 0;
  for (; j + 4 <= columns; j += 4) { /* the sums are short, so four run side by side */
    double *const x = view_at(b, 0, j).values, *const y = x + b.stride;
    double *const z = y + b.stride, *const w = z + b.stride;
    double left[4] = {x[i], y[i], z[i], w[i]};
    for (int k = 0; k < i; k++) {
      left[0] -= above[k] * x[k];
      left[1] -= above[k] * y[k];
      left[2] -= above[k] * z[k];
      left[3] -= above[k] * w[k];
    }
    for (int k = 0; k < 4; k++) *view_at(b, i, j + k).values = left[k] * pivot;
  }
  for (; j < columns; j++) {
    double *const x = view_at(b, 0, j).values;
    x[i] = (x[i] - dot(i, above, x)) * pivot;
  }
}

static bool builtin_factor(int size, double *matrix) {
  const matrix_view a = {matrix, size};
  for (int first = 0; first < size; first += PANEL) {
    const int width = smaller(PANEL, size - first), next = first + width;
    for (int i = 0; i < width; i++) {
      double *const column = view_at(a, first, first + i).values;
      column[i] = sqrt(column[i] - dot(i, column, column));
      if (!(column[i] > 0)) return false;
      substitute(view_at(a, first, first), i, size - first - i - 1,
                 view_at(a, first, smaller(first + i + 1, size - 1)));
    }
    for (int j = next; j < size; j += BLOCK) {
      const int columns = smaller(BLOCK, size - j);
      add_product(true, j + columns - next, columns, width, -1, view_at(a, first, next),
                  view_at(a, first, j), view_at(a, next, j));
    }
    check_interrupt();
  }
  return true;
}

static void builtin_inverse_root(int size, double *root, double *out) {
  const matrix_view r = {root, size}, x = {out, size};
  clear((ptrdiff_t)size * size, out);
  for (int j = 0; j < size; j++) *view_at(x, j, j).values = 1;
  for (int first = 0; first < size; first += PANEL) {
    const int width = smaller(PANEL, size - first), next = first + width;
    for (int i = 0; i < width; i++)
      substitute(view_at(r, first, first), i, first + i + 1, view_at(x, first, 0));
    if (next == size) break;
    add_product(true, size - next, next, width, -1, view_at(r, first, next), view_at(x, first, 0),
                view_at(x, next, 0));
    check_interrupt();
  }
}

static void builtin_invert(int size, double *r, double *work) {
  const matrix_view x = {work, size}, inverse = {r, size};
  builtin_inverse_root(size, r, work);
  clear((ptrdiff_t)size * size, r);
  for (int j = 0; j < size; j += BLOCK) {
    const int columns = smaller(BLOCK, size - j);
    add_product(true, j + columns, columns, size - j, 1, view_at(x, j, 0), view_at(x, j, j),
                view_at(inverse, 0, j));
  }
}

const triangle_routines *current_triangle_routines(void) {
  static const triangle_routines lapack = {lapack_factor, lapack_inverse_root, lapack_invert};
  static const triangle_routines builtin = {builtin_factor, builtin_inverse_root, builtin_invert};
  return loaded_blas().tuned ? &lapack : &builtin;
}

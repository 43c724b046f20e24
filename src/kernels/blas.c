/* The back end whose dense products are R's BLAS's. Its other loops are the built-in ones. */
#include "blas_library.h"
#include "kernels.h"

#include <R_ext/BLAS.h>

#include <math.h>
#include <string.h>

static const double ZERO = 0, ONE = 1;
static const int ADJACENT = 1;

static void product(int rows, int stride, operand a, weight_view w, int outputs, double *out) {
  const int input_step = (int)w.input_step, output_step = (int)w.output_step;
  if (a.columns == 0) {
    for (ptrdiff_t k = 0; k < outputs; k++) memset(out + k * stride, 0, rows * sizeof(double));
  } else if (outputs == 1) {
    F77_CALL(dgemv)
    ("N", &rows, &a.columns, &ONE, a.values, &stride, w.values, &input_step, &ZERO, out,
     &ADJACENT FCONE);
  } else {
    const bool by_output = input_step == 1 && output_step >= a.columns;
    F77_CALL(dgemm)
    ("N", by_output ? "N" : "T", &rows, &outputs, &a.columns, &ONE, a.values, &stride, w.values,
     by_output ? &output_step : &input_step, &ZERO, out, &stride FCONE FCONE);
  }
}

/* out += sign * a'a, on and above the diagonal. */
static void add_square(int rows, int stride, operand a, double sign, double *out, int out_stride) {
  F77_CALL(dsyrk)
  ("U", "T", &a.columns, &rows, &sign, a.values, &stride, &ONE, out, &out_stride FCONE FCONE);
}

static void cross(int rows, int stride, operand a, operand b, bool upper, double *out,
                  ptrdiff_t out_stride) {
  const int out_step = (int)out_stride;
  if (a.columns == 0 || b.columns == 0) return;
  if (b.columns == 1) {
    F77_CALL(dgemv)
    ("T", &rows, &a.columns, &ONE, a.values, &stride, b.values, &ADJACENT, &ONE, out,
     &ADJACENT FCONE);
  } else if (upper && a.values == b.values && a.columns == b.columns) {
    add_square(rows, stride, a, 1, out, out_step);
  } else {
    F77_CALL(dgemm)
    ("T", "N", &a.columns, &b.columns, &rows, &ONE, a.values, &stride, b.values, &stride, &ONE, out,
     &out_step FCONE FCONE);
  }
}

/* The roots of the weights of one sign, with zeros for the others. False if all are zero. */
static bool signed_roots(int rows, const double *w, double sign, double *roots) {
  bool any = false;
  for (int i = 0; i < rows; i++) {
    roots[i] = sign * w[i] <= 0 ? 0 : sqrt(sign * w[i]);
    any |= roots[i] != 0;
  }
  return any;
}

/* dsyrk takes no weights, so the rows are scaled by their roots, one sign at a time. */
static void gram(int rows, int stride, operand a, const double *w, upcoming next, double *work,
                 double *out, ptrdiff_t out_stride) {
  (void)next;
  const kernel_set *const loops = current_kernels();
  double roots[MOST_TILE_ROWS];
  for (int sign = 1; sign >= -1 && a.columns > 0; sign -= 2) {
    if (!signed_roots(rows, w, sign, roots)) continue;
    for (ptrdiff_t j = 0; j < a.columns; j++) {
      loops->weigh(rows, a.values + j * stride, roots, work + j * stride);
    }
    add_square(rows, stride, (operand){work, a.columns}, sign, out, (int)out_stride);
  }
}

void blas_init(void) { blas_identify((void (*)(void))F77_NAME(dgemm)); }

kernel_set blas_kernels(void) {
  kernel_set kernels = *current_kernels();
  kernels.product = product;
  kernels.cross = cross;
  kernels.gram = gram;
  kernels.calls_blas = true;
  return kernels;
}

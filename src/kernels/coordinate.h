/* Vector loops over whole columns, of any length, for methods that work column by column. */
#ifndef SIRTR_KERNELS_COORDINATE_H
#define SIRTR_KERNELS_COORDINATE_H

#include <stddef.h>

typedef struct {
  /* x'v, and out += a x. With `w`, x is first multiplied by it, elementwise. */
  double (*dot)(int rows, const double *x, const double *w, const double *v);
  void (*add)(int rows, const double *x, const double *w, double a, double *out);
  /* out = X'v, and out += X a, where X has the `count` columns that `x` points to. */
  void (*dot_many)(int rows, int count, const double *const *x, const double *v, double *out);
  void (*add_many)(int rows, int count, const double *const *x, const double *a, double *out);
  /* out = X'V, where V has `width` columns that lie `stride` apart, and those of out `out_stride`.
   */
  void (*cross_many)(int rows, int count, const double *const *x, int width, const double *v,
                     ptrdiff_t stride, double *out, ptrdiff_t out_stride);
  /* The Givens rotation (x, y) = (c x + s y, c y - s x). */
  void (*rotate)(int rows, double c, double s, double *x, double *y);
} coordinate_loops;

const coordinate_loops *current_coordinate_loops(void);

#endif

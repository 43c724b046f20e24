/* The dense routines behind cholesky.h. Matrices are square and column-major. */
#ifndef SIRTR_LINALG_TRIANGLE_H
#define SIRTR_LINALG_TRIANGLE_H

#include <stdbool.h>

typedef struct {
  /* Replaces the upper triangle by R, where a = R'R. False if `a` is not positive definite. */
  bool (*factor)(int size, double *a);
  /* out = R'^-1, with zeros above the diagonal. */
  void (*inverse_root)(int size, double *r, double *out);
  /* Replaces R by the upper triangle of (R'R)^-1. `work` is as large. */
  void (*invert)(int size, double *r, double *work);
} triangle_routines;

/* LAPACK's if the BLAS is a tuned one. On the reference BLAS, ours are several times faster. */
const triangle_routines *current_triangle_routines(void);

#endif

/* Which BLAS R has loaded, and control of its threads. */
#ifndef SIRTR_KERNELS_BLAS_LIBRARY_H
#define SIRTR_KERNELS_BLAS_LIBRARY_H

#include <stdbool.h>

typedef struct {
  const char *name;
  bool tuned; /* false for the reference BLAS, and for any library that is not recognised */
  /* Whether our threads may call it at once, between blas_hold() and blas_release(). */
  bool shareable;
} blas_library;

/* Identifies the library that holds a BLAS routine. */
void blas_identify(void (*routine)(void));

blas_library loaded_blas(void);

/* Keeps the BLAS from using threads of its own, if it can be told. They would compete with ours,
 * and go on spinning after their work. Nothing that may raise an R error can come before the
 * release, which takes what the hold returned. Both are for the main thread only. */
int blas_hold(void);
void blas_release(int threads);

#endif

/* A preconditioner for a sparse positive semidefinite matrix S, such as a graph's Laplacian:
 *
 *   S = L diag(D, C) L',   with L unit lower triangular, and C replaced by its diagonal.
 *
 * Unknowns with few neighbours are eliminated exactly, in order of minimum degree. Those are the
 * chains, trees and bands on which conjugate gradients crawl. The core C that is left has many
 * links, and so is well conditioned. If it is small it is factored too, and the solve is exact. */
#ifndef SIRTR_LINALG_PARTIAL_CHOLESKY_H
#define SIRTR_LINALG_PARTIAL_CHOLESKY_H

#include "entry_table.h"

/* A pivot below this share of its diagonal is rounding, and would spoil a preconditioner. */
#define LEAST_PIVOT 1e-11

typedef struct {
  int size, columns;
  int *unknown;     /* that each column of L eliminates */
  ptrdiff_t *start; /* of each column's entries, which have an `index` and a `value` */
  int *index;
  double *value;
  /* The same entries by row: each one's `column`, and its place `at` among the values. */
  ptrdiff_t *row_start, *at;
  int *column;
  double *pivot, *work;
} partial_cholesky;

/* Chooses the order and finds the pattern of L, from the pattern of S. */
partial_cholesky partial_cholesky_new(const entry_table *entries, int size);

/* `diagonal` is that of S. `scale` is what it was found from by subtraction. It measures the
 * rounding in a pivot, and takes the place of one that is no more than rounding. */
void partial_cholesky_factor(partial_cholesky *c, const entry_table *entries,
                             const double *diagonal, const double *scale);

/* Solves in place for `lanes` vectors, whose elements are interleaved. */
void partial_cholesky_solve(const partial_cholesky *c, ptrdiff_t lanes, double *x);

#endif

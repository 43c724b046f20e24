/* The Cholesky factor L L' of a matrix that gains and loses rows and columns (Gill, Golub, Murray
 * and Saunders, 1974). Each costs O(size^2), where a new factor costs O(size^3). */
#ifndef SIRTR_LINALG_UPDATABLE_H
#define SIRTR_LINALG_UPDATABLE_H

#include "../kernels/coordinate.h"

#include <stdbool.h>

typedef struct {
  const coordinate_loops *loops;
  int size, room, most;
  double *lower; /* column-major, with `room` rows */
  double *spare;
} updatable;

/* An empty factor, which may grow to `most` rows. It takes memory only as it grows. */
updatable updatable_new(int most);

/* Appends `width` rows. `block` holds the matrix's new columns, with size + width rows each, and is
 * overwritten. The matrix may be singular: its diagonal is raised by a share `jitter`, and so much
 * is the least that a pivot keeps. Returns false if a pivot showed that it is indefinite. */
bool updatable_append(updatable *f, int width, double *block, double jitter);

/* Removes the rows whose numbers are listed, in rising order. If y is not NULL, it is changed so
 * that L y keeps its values in the rows that stay. */
void updatable_remove(updatable *f, const int *rows, int count, double *y);

/* x = L^-1 x, and x = L'^-1 x. */
void updatable_forward(const updatable *f, double *x);
void updatable_backward(const updatable *f, double *x);

/* out += a L[row, ] */
void updatable_add_row(const updatable *f, int row, double a, double *out);

#endif

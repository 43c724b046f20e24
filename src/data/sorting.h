/* Sorts the entries of a design's large factors, for the implicit layout of linalg/sparsity.h. */
#ifndef SIRTR_DATA_SORTING_H
#define SIRTR_DATA_SORTING_H

#include "../linalg/sparsity.h"
#include "design.h"

/* Where the entries go: the `column` and `value` of sorted_rows, with so many `terms`. */
typedef struct {
  int terms;
  int *column;
  double *value;
} row_entries;

/* Writes each row's entries at its `place`, or without that in the design's order, and its absorbed
 * input to `level`. Returns false if some row has more entries than there is room for. */
bool write_entries(const design *x, const sparsity *s, const int *place, int threads,
                   row_entries out, int *level);

/* A counting sort by `level`. It sets `start`, and returns whether the rows are in order. */
bool count_levels(int rows, const int *level, int levels, int *start);

/* Then, if they are not: sets `order`, and replaces each row's level by its place. */
void place_rows(int rows, int *level, int levels, const int *start, int *order);

#endif

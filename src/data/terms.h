/* Sparse terms, which are made from the codes and numbers of their variables and never expanded. */
#ifndef SIRTR_DATA_TERMS_H
#define SIRTR_DATA_TERMS_H

#include "column.h"

/* What one variable gives a term, in `width` columns. Numbers have an entry in every one. A factor
 * has the entries of its level's row in a sparse map; a sparse matrix is a map without codes. */
typedef struct {
  int width;
  const column *numbers;
  const int *codes;
  int levels;
  const int *start, *index;
  const double *value; /* none means ones */
  /* If no level has more than one entry: its column, or -1, for each. Else NULL. */
  const int *only;
} term_part;

/* Every product of one column from each part, the first part changing fastest. These are the
 * sparse columns from `first` on. A term is `exclusive` if no row can have two entries in it. */
typedef struct {
  int first, n_parts;
  const term_part *parts;
  kept_rows kept;
  bool exclusive;
} sparse_term;

/* Adds the count of the i-th row's entries to counts[i]. */
void count_term(const sparse_term *term, row_set rows, int *counts);

/* Writes the i-th row's entries at cursor[i], which it advances. Without `value` they must all be
 * ones. A missing level has no entries. */
void place_term(const sparse_term *term, row_set rows, int *cursor, int *index, double *value);

#endif

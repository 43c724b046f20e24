/* Builds compressed rows from compressed columns. */
#ifndef SIRTR_DATA_COMPRESS_H
#define SIRTR_DATA_COMPRESS_H

/* Column within[j] of the matrix, counted from one, becomes the sparse column first + j. No values
 * means ones. */
typedef struct {
  int first, width;
  const int *within;
  const int *start, *row;
  const double *value;
} sparse_source;

/* Adds each row's count of entries to `counts`. */
void count_entries(const sparse_source *from, int *counts);

/* Writes the entries, each at its row's cursor, which it advances. `value` may be NULL. */
void place_entries(const sparse_source *from, int *cursor, int *column, double *value);

#endif

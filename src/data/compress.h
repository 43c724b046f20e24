/* Builds compressed rows from sparse columns and from factors. */
#ifndef SIRTR_DATA_COMPRESS_H
#define SIRTR_DATA_COMPRESS_H

/* Compressed columns, if there is a `start`; else a factor's `codes`, one column a level. Column j
 * goes to `target[j]`, or nowhere if that is negative. No values means ones. */
typedef struct {
  int columns;
  const int *target;
  const int *start, *row;
  const double *value;
  const int *codes;
} sparse_source;

/* Adds each row's count of entries to `counts`. */
void count_entries(const sparse_source *from, int rows, int *counts);

/* Writes the entries, each at its row's cursor, which it advances. `value` may be NULL. */
void place_entries(const sparse_source *from, int rows, int *cursor, int *column, double *value);

#endif

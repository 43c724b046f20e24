/* One dense column, read where its values lie. */
#ifndef SIRTR_DATA_COLUMN_H
#define SIRTR_DATA_COLUMN_H

#include "../kernels/kernels.h"

/* The rows in `index`, or without it those from `first` on. */
typedef struct {
  const int *index;
  int first, count;
} row_set;

static inline int row_at(row_set rows, int i) {
  return rows.index ? rows.index[i] : rows.first + i;
}

/* Where each of a design's rows lies in the user's vectors, counted from one as R does. No `row`
 * means that all are kept. */
typedef struct {
  const int *row;
  bool rising;
} kept_rows;

/* Doubles, integers, or a factor's codes with the value of each level. A column that belongs to an
 * interaction, or skips rows, has none of these: it is the product of its `parts` on the `kept`
 * rows, or a `recoding` of another column. With no data at all a column is absent. */
typedef struct column {
  const double *doubles;
  const int *integers;
  const double *table;
  int levels, n_parts;
  const struct column *parts;
  kept_rows kept;
  const struct recoding *recoding;
} column;

static inline bool column_present(const column *x) {
  return x->doubles || x->integers || x->parts || x->recoding;
}

/* Long sets of rows are worked through in pieces of this many, whose buffers fit on the stack. */
enum { PIECE_ROWS = 256 };

static inline row_set piece_at(row_set rows, int done) {
  const int left = rows.count - done;
  return (row_set){rows.index ? rows.index + done : NULL, rows.first + done,
                   left < PIECE_ROWS ? left : PIECE_ROWS};
}

/* The rows of the user's vectors that some of a design's stand for. They may be put in `buffer`. */
row_set source_rows(kept_rows kept, row_set rows, int *buffer);

/* out = (x - centre) * multiplier on some rows; NaN where x is missing. `next` is the column that
 * will be read soon, on the same rows. */
void column_read(const kernel_set *kernels, const column *x, const column *next, row_set rows,
                 double centre, double multiplier, double *out);

#endif

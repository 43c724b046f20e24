/* The predictors, read where they lie: dense columns, then one block of sparse ones.
 * A matrix, a data frame and a mixture of both are all lists of columns. */
#ifndef SIRTR_DATA_DESIGN_H
#define SIRTR_DATA_DESIGN_H

#include "terms.h"

#include <stdint.h>

/* Sparse rows, with the columns of each in rising order. Read them through sparse_load().
 *
 * They are stored as compressed rows if there is a `start`. Else they are made from the `terms`
 * whenever they are read, and take no memory. */
typedef struct {
  int columns;
  double entries;
  bool has_values; /* if not, every entry is a one */
  const int *start, *column;
  const double *value;
  int n_terms, most_a_row;
  const sparse_term *terms;
} sparse_block;

typedef struct {
  int rows, n_dense;
  const column *dense;
  sparse_block sparse;
  bool intercept;
  /* An input is (x - centre) * multiplier. One number a column, dense and then sparse. Without an
   * intercept the centres are zero. */
  const double *centre, *multiplier;
} design;

/* A model's inputs are the intercept's column of ones, the dense columns and the sparse ones. */
static inline int dense_inputs(const design *x) { return x->intercept + x->n_dense; }
static inline int design_inputs(const design *x) { return dense_inputs(x) + x->sparse.columns; }

static inline double sparse_entries_a_row(const design *x) {
  return x->rows > 0 ? x->sparse.entries / x->rows : 0;
}

/* Some rows of a sparse block: row i holds the entries begin[i] to end[i] of `column` and `value`.
 * Those are the block's own if it is stored, and else the window's `room`. */
typedef struct {
  int *begin, *end;
  const int *column;
  const double *value;
  int *room;
  double *value_room;
} sparse_window;

/* For up to PIECE_ROWS rows. */
sparse_window sparse_window_new(const sparse_block *x, int capacity);
void sparse_load(const sparse_block *x, row_set rows, const sparse_window *to);

/* Makes row `at` of one window the same as `row` of another. */
void sparse_copy_row(const sparse_block *x, const sparse_window *from, int row,
                     const sparse_window *to, int at);

/* The weighted mean and standard deviation of each column, its extremes, and its sketch (see
 * sketch.h) when `before` rows precede these. The mean is not finite if some value is not. `out` is
 * a matrix with those five rows. */
void design_moments(const design *x, const column *weights, uint64_t before, int threads,
                    double *out);

#endif

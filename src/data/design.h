/* The predictors, read where they lie: dense columns, then one block of sparse ones.
 * A matrix, a data frame and a mixture of both are all lists of columns. */
#ifndef SIRTR_DATA_DESIGN_H
#define SIRTR_DATA_DESIGN_H

#include "../kernels/kernels.h"

#include <stdint.h>

/* Doubles, integers, or a factor's codes with the value of each level. With no data it is absent.
 */
typedef struct {
  const double *doubles;
  const int *integers;
  const double *table;
  int levels;
} column;

/* Compressed rows, with the columns of each in rising order. No values means ones. */
typedef struct {
  int columns;
  const int *start, *column;
  const double *value;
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

/* The rows in `index`, or without it those from `first` on. */
typedef struct {
  const int *index;
  int first, count;
} row_set;

static inline bool column_present(const column *x) { return x->doubles || x->integers; }
static inline int row_at(row_set rows, int i) {
  return rows.index ? rows.index[i] : rows.first + i;
}

/* A model's inputs are the intercept's column of ones, the dense columns and the sparse ones. */
static inline int dense_inputs(const design *x) { return x->intercept + x->n_dense; }
static inline int design_inputs(const design *x) { return dense_inputs(x) + x->sparse.columns; }

static inline double sparse_entries_a_row(const design *x) {
  return x->sparse.columns > 0 && x->rows > 0 ? (double)x->sparse.start[x->rows] / x->rows : 0;
}

/* out = (x - centre) * multiplier on some rows; NaN where x is missing. `next` is the column that
 * will be read soon, on the same rows. */
void column_read(const kernel_set *kernels, const column *x, const column *next, row_set rows,
                 double centre, double multiplier, double *out);

/* The weighted mean and standard deviation of each column, its extremes, and its sketch (see
 * sketch.h) when `before` rows precede these. The mean is not finite if some value is not. `out` is
 * a matrix with those five rows. */
void design_moments(const design *x, const column *weights, uint64_t before, int threads,
                    double *out);

#endif

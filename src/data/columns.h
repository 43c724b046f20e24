/* A copy of some rows' inputs that can be read column by column. A sparse column stays sparse if
 * its centre is zero. Any other gets an entry in every row. */
#ifndef SIRTR_DATA_COLUMNS_H
#define SIRTR_DATA_COLUMNS_H

#include "../kernels/coordinate.h"
#include "design.h"

/* Calls `visit` on each sparse entry of some rows, in order. `row` is a position among those. */
typedef void entry_visitor(void *context, int row, int j, double value);
void visit_entries(const sparse_block *x, row_set rows, entry_visitor *visit, void *context);

/* The sparse columns as the design has them, with room for a sum for each. */
typedef struct {
  const design *x;
  row_set rows;
  sparse_window window;
  double *sums;
} stored_rows;

typedef struct {
  const coordinate_loops *loops;
  int threads;
  int rows, n_dense; /* the dense inputs, with the intercept's */
  ptrdiff_t stride;
  double *dense;
  ptrdiff_t *start; /* of each compressed column */
  int *middle;      /* how many of its entries lie in the first half of the rows */
  int *row;
  double *value;
  stored_rows by_rows;
} column_store;

column_store column_store_new(const design *x, row_set rows, int threads);

typedef struct {
  int count;
  const int *row;
  const double *value;
} entries;

static inline entries sparse_input(const column_store *x, int j) {
  const ptrdiff_t *const start = x->start + (j - x->n_dense);
  return (entries){(int)(start[1] - start[0]), x->row + start[0], x->value + start[0]};
}

/* x_j'v, and out += a x_j. With `w`, the input is first multiplied by it, elementwise. */
double store_dot(const column_store *x, int j, const double *w, const double *v);
void store_add(const column_store *x, int j, const double *w, double a, double *out);

/* Some inputs, with the dense ones first: `index` less `base`. */
typedef struct {
  const int *index;
  int count, base;
} input_list;

static inline int count_dense(const column_store *x, input_list inputs) {
  int count = 0;
  while (count < inputs.count && inputs.index[count] - inputs.base < x->n_dense) count++;
  return count;
}

/* out = X'V, and out += X a, where X has the listed inputs. V has `width` columns that lie `stride`
 * apart, and out has a row for each input. The count of threads changes neither result. */
void store_cross(const column_store *x, input_list inputs, int width, const double *v,
                 ptrdiff_t stride, double *out);
void store_add_many(const column_store *x, input_list inputs, const double *a, double *out);

/* out = X'v, for a v that is zero wherever the sparse input j is. It reads only j's rows. */
bool is_quicker_by_rows(const column_store *x, int j, input_list inputs);
void store_cross_by_rows(const column_store *x, int j, input_list inputs, const double *v,
                         double *out);

/* out[j] = x_j' diag(w) x_j, for each listed input j. */
void store_squares(const column_store *x, input_list inputs, const double *w, double *out);

/* The time that it takes to read an input, counted in dense entries. */
double store_cost(const column_store *x, int j);

#endif

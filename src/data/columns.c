#include "columns.h"
#include "../kernels/scratch.h"

#include <R_ext/Utils.h>

#include <string.h>

enum { DOUBLES_A_LINE = 8, COLUMNS_BETWEEN_INTERRUPTS = 256 };

static void copy_dense(const design *x, row_set rows, column_store *store) {
  const kernel_set *const kernels = current_kernels();
  for (int i = 0; x->intercept && i < rows.count; i++) store->dense[i] = 1;
  for (int j = 0; j < x->n_dense; j++) {
    column_read(kernels, &x->dense[j], &x->dense[j + 1 < x->n_dense ? j + 1 : j], rows,
                x->centre[j], x->multiplier[j], store->dense + (x->intercept + j) * store->stride);
    if ((j + 1) % COLUMNS_BETWEEN_INTERRUPTS == 0) R_CheckUserInterrupt();
  }
}

void visit_entries(const sparse_block *x, row_set rows, entry_visitor *visit, void *context) {
  if (x->columns == 0) return;
  const sparse_window w = sparse_window_new(x, PIECE_ROWS);
  for (int done = 0; done < rows.count; done += PIECE_ROWS) {
    const row_set piece = piece_at(rows, done);
    sparse_load(x, piece, &w);
    for (int i = 0; i < piece.count; i++) {
      for (int e = w.begin[i]; e < w.end[i]; e++) {
        visit(context, done + i, w.column[e], w.value ? w.value[e] : 1);
      }
    }
  }
}

typedef struct {
  const column_store *store;
  const double *centre;
} transposition;

static void count_entry(void *context, int row, int j, double value) {
  (void)row;
  (void)value;
  const transposition *const t = context;
  t->store->start[j + 2]++;
}

static void place_entry(void *context, int row, int j, double value) {
  const transposition *const t = context;
  ptrdiff_t *const next = &t->store->start[j + 1];
  const ptrdiff_t to = t->centre[j] == 0 ? (*next)++ : *next + row;
  t->store->row[to] = row;
  t->store->value[to] = value;
}

/* A counting sort. While it runs, start[j + 1] is where column j's next entry goes, or its first if
 * it has one in every row. */
static void transpose_sparse(const design *x, row_set rows, column_store *store) {
  const int columns = x->sparse.columns;
  const double *const centre = x->centre + x->n_dense;
  transposition t = {store, centre};
  ptrdiff_t *const start = store->start = SCRATCH(ptrdiff_t, columns + 2);
  memset(start, 0, (size_t)(columns + 2) * sizeof(ptrdiff_t));
  visit_entries(&x->sparse, rows, count_entry, &t);
  for (int j = 0; j < columns; j++) {
    start[j + 2] = start[j + 1] + (centre[j] == 0 ? start[j + 2] : rows.count);
  }
  store->row = SCRATCH(int, start[columns + 1]);
  store->value = SCRATCH(double, start[columns + 1]);
  for (int j = 0; j < columns; j++) {
    for (int i = 0; centre[j] != 0 && i < rows.count; i++) place_entry(&t, i, j, 0);
  }
  visit_entries(&x->sparse, rows, place_entry, &t);
  for (int j = 0; j < columns; j++) {
    if (centre[j] != 0) start[j + 1] += rows.count;
    for (ptrdiff_t e = start[j]; e < start[j + 1]; e++) {
      store->value[e] = (store->value[e] - centre[j]) * x->multiplier[x->n_dense + j];
    }
  }
}

column_store column_store_new(const design *x, row_set rows) {
  column_store store = {.loops = current_coordinate_loops(),
                        .rows = rows.count,
                        .n_dense = dense_inputs(x),
                        .stride = round_up(rows.count, DOUBLES_A_LINE),
                        .chosen = SCRATCH(const double *, dense_inputs(x))};
  store.dense = SCRATCH(double, store.stride *store.n_dense);
  copy_dense(x, rows, &store);
  if (x->sparse.columns > 0) transpose_sparse(x, rows, &store);
  return store;
}

static const double *dense_input(const column_store *x, int j) { return x->dense + j * x->stride; }

typedef struct {
  int count;
  const int *row;
  const double *value;
} entries;

static entries sparse_input(const column_store *x, int j) {
  const ptrdiff_t *const start = x->start + (j - x->n_dense);
  return (entries){(int)(start[1] - start[0]), x->row + start[0], x->value + start[0]};
}

double store_dot(const column_store *x, int j, const double *w, const double *v) {
  if (j < x->n_dense) return x->loops->dot(x->rows, dense_input(x, j), w, v);
  const entries own = sparse_input(x, j);
  double sum[4] = {0, 0, 0, 0};
  int e = 0;
  for (; !w && e + 4 <= own.count; e += 4) {
    sum[0] += own.value[e] * v[own.row[e]];
    sum[1] += own.value[e + 1] * v[own.row[e + 1]];
    sum[2] += own.value[e + 2] * v[own.row[e + 2]];
    sum[3] += own.value[e + 3] * v[own.row[e + 3]];
  }
  for (; e < own.count; e++) sum[0] += own.value[e] * v[own.row[e]] * (w ? w[own.row[e]] : 1);
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

void store_add(const column_store *x, int j, const double *w, double a, double *out) {
  if (j < x->n_dense) {
    x->loops->add(x->rows, dense_input(x, j), w, a, out);
    return;
  }
  const entries own = sparse_input(x, j);
  for (int e = 0; w && e < own.count; e++) out[own.row[e]] += a * own.value[e] * w[own.row[e]];
  for (int e = 0; !w && e < own.count; e++) out[own.row[e]] += a * own.value[e];
}

double store_squares(const column_store *x, int j, const double *w) {
  if (j < x->n_dense) return store_dot(x, j, w, dense_input(x, j));
  const entries own = sparse_input(x, j);
  double sum = 0;
  for (int e = 0; e < own.count; e++) sum += own.value[e] * own.value[e] * w[own.row[e]];
  return sum;
}

/* Points `chosen` to the dense inputs, which lead the list, and returns their number. */
static int choose_dense(const column_store *x, input_list inputs) {
  int count = 0;
  for (; count < inputs.count && inputs.index[count] - inputs.base < x->n_dense; count++) {
    x->chosen[count] = dense_input(x, inputs.index[count] - inputs.base);
  }
  return count;
}

void store_dot_many(const column_store *x, input_list inputs, const double *v, double *out) {
  const int dense = choose_dense(x, inputs);
  x->loops->dot_many(x->rows, dense, x->chosen, v, out);
  for (int a = dense; a < inputs.count; a++) {
    out[a] = store_dot(x, inputs.index[a] - inputs.base, NULL, v);
  }
}

void store_add_many(const column_store *x, input_list inputs, const double *a, double *out) {
  const int dense = choose_dense(x, inputs);
  x->loops->add_many(x->rows, dense, x->chosen, a, out);
  for (int k = dense; k < inputs.count; k++) {
    if (a[k] != 0) store_add(x, inputs.index[k] - inputs.base, NULL, a[k], out);
  }
}

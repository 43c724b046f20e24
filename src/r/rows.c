/* Entry points that measure, combine and copy the rows of a design. */
#include "../data/columns.h"
#include "../linalg/vector.h"
#include "entries.h"
#include "unpack.h"

enum { ROWS_AT_ONCE = 2048 };

typedef struct {
  const double *multiplier;
  double *sizes;
} measurement;

static void measure_entry(void *context, int row, int j, double value) {
  const measurement *const m = context;
  m->sizes[row] += value * m->multiplier[j] * value * m->multiplier[j];
}

/* Each row's sum of squared inputs. Sparse inputs are taken without their centres. */
SEXP row_sizes(SEXP spec) {
  const design *const x = &unpack_model(spec)->x;
  SEXP result = PROTECT(Rf_allocVector(REALSXP, x->rows));
  double *const sizes = REAL(result), *const values = new_vector(ROWS_AT_ONCE);
  clear(x->rows, sizes);
  for (int first = 0; first < x->rows; first += ROWS_AT_ONCE) {
    const row_set rows = {NULL, first, (int)fmin(x->rows - first, ROWS_AT_ONCE)};
    for (int j = 0; j < x->n_dense; j++) {
      if (x->multiplier[j] == 0) continue;
      column_read(current_kernels(), &x->dense[j], &x->dense[j], rows, x->centre[j],
                  x->multiplier[j], values);
      for (int i = 0; i < rows.count; i++) sizes[first + i] += values[i] * values[i];
    }
  }
  visit_entries(&x->sparse, (row_set){NULL, 0, x->rows}, measure_entry,
                &(measurement){x->multiplier + x->n_dense, sizes});
  UNPROTECT(1);
  return result;
}

typedef struct {
  const double *weights, *multiplier;
  long double *sums;
} precise_sum;

static void add_entry(void *context, int row, int j, double value) {
  const precise_sum *const s = context;
  s->sums[row] += (long double)(s->weights[j] * s->multiplier[j]) * value;
}

/* One combination of the inputs, summed in long doubles from the values as they are stored. */
SEXP precise_eta(SEXP spec, SEXP par) {
  const design *const x = &unpack_model(spec)->x;
  const double *const weights = as_doubles(par, design_inputs(x), "par") + x->intercept;
  SEXP result = PROTECT(Rf_allocVector(REALSXP, x->rows));
  long double level = x->intercept ? weights[-1] : 0, sums[PIECE_ROWS];
  for (int j = 0; j < x->n_dense + x->sparse.columns; j++) {
    level -= (long double)(weights[j] * x->multiplier[j]) * x->centre[j];
  }
  precise_sum sparse = {weights + x->n_dense, x->multiplier + x->n_dense, sums};
  for (int done = 0; done < x->rows; done += PIECE_ROWS) {
    const row_set rows = piece_at((row_set){NULL, 0, x->rows}, done);
    double *const out = REAL(result) + done;
    for (int i = 0; i < rows.count; i++) sums[i] = level;
    for (int j = 0; j < x->n_dense; j++) {
      const long double weight = weights[j] * x->multiplier[j];
      if (weight != 0) column_read(current_kernels(), x->dense + j, x->dense + j, rows, 0, 1, out);
      for (int i = 0; weight != 0 && i < rows.count; i++) sums[i] += weight * out[i];
    }
    const void *const mark = vmaxget();
    visit_entries(&x->sparse, rows, add_entry, &sparse);
    vmaxset(mark);
    for (int i = 0; i < rows.count; i++) out[i] = (double)sums[i];
  }
  UNPROTECT(1);
  return result;
}

enum { DENSE, COUNTS, INDEX, VALUE };

/* Without `index`, the entries are only counted. */
typedef struct {
  int *counts, *index;
  double *value;
  R_xlen_t total;
} entry_list;

static void list_entry(void *context, int row, int j, double value) {
  entry_list *const list = context;
  if (list->index) {
    list->index[list->total] = j;
    list->value[list->total] = value;
  } else {
    list->counts[row]++;
  }
  list->total++;
}

static void copy_entries(const sparse_block *x, row_set rows, SEXP result) {
  entry_list list = {.counts = INTEGER(new_element(result, COUNTS, INTSXP, rows.count))};
  for (int i = 0; i < rows.count; i++) list.counts[i] = 0;
  visit_entries(x, rows, list_entry, &list);
  list.index = INTEGER(new_element(result, INDEX, INTSXP, list.total));
  list.value = REAL(new_element(result, VALUE, REALSXP, list.total));
  list.total = 0;
  visit_entries(x, rows, list_entry, &list);
}

/* The rows' dense columns as a matrix, and their sparse entries row by row. Nothing is scaled. */
SEXP copy_rows(SEXP given, SEXP picked) {
  const char *names[] = {"dense", "counts", "index", "value", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const design x = unpack_design(given);
  const int *const numbers = as_integers(picked, ANY_LENGTH, "rows");
  int *const index = (int *)R_alloc((size_t)LENGTH(picked) + 1, sizeof(int));
  const row_set rows = {index, 0, LENGTH(picked)};
  for (int i = 0; i < rows.count; i++) {
    require(numbers[i] >= 1 && numbers[i] <= x.rows, "rows");
    index[i] = numbers[i] - 1;
  }
  SET_VECTOR_ELT(result, DENSE, Rf_allocMatrix(REALSXP, rows.count, x.n_dense));
  double *const dense = REAL(VECTOR_ELT(result, DENSE));
  for (int j = 0; j < x.n_dense; j++) {
    column_read(current_kernels(), &x.dense[j], &x.dense[j], rows, 0, 1,
                dense + (ptrdiff_t)j * rows.count);
  }
  if (x.sparse.columns > 0) copy_entries(&x.sparse, rows, result);
  UNPROTECT(1);
  return result;
}

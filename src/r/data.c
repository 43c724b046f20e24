/* Entry points that read or convert data. */
#include "../data/compress.h"
#include "../data/typical.h"
#include "../kernels/scratch.h"
#include "../kernels/simd.h"
#include "../kernels/threads.h"
#include "entries.h"
#include "unpack.h"

#include <R_ext/Utils.h>

#include <limits.h>
#include <math.h>
#include <string.h>

SEXP column_moments(SEXP x, SEXP weights, SEXP threads) {
  const design columns = unpack_design(x);
  require(columns.rows > 0, "rows");
  const column w = unpack_vector(weights, columns.rows, "weights");
  SEXP moments = PROTECT(Rf_allocMatrix(REALSXP, 5, columns.n_dense + columns.sparse.columns));
  const uint64_t before = (uint64_t)fmin(fmax(get_number(x, "before"), 0), 0x1p53);
  design_moments(&columns, &w, before, threads_allowed(as_count(threads, 1, "threads")),
                 REAL(moments));
  UNPROTECT(1);
  return moments;
}

SEXP column_medians(SEXP x, SEXP weights, SEXP wanted) {
  const design columns = unpack_design(x);
  const int count = columns.n_dense + columns.sparse.columns;
  const column w = unpack_vector(weights, columns.rows, "weights");
  SEXP medians = PROTECT(Rf_allocMatrix(REALSXP, 2, count));
  typical_values(&columns, &w, as_integers(wanted, count, "columns"), REAL(medians));
  UNPROTECT(1);
  return medians;
}

/* Reads a sparse matrix as the next columns of `block`. */
static sparse_source unpack_source(SEXP x, int rows, sparse_block *block) {
  sparse_source from = {.first = block->columns,
                        .within = get_integers(x, "within", ANY_LENGTH),
                        .start = get_integers(x, "start", ANY_LENGTH),
                        .row = get_integers(x, "index", ANY_LENGTH)};
  const int columns = LENGTH(field(x, "start")) - 1;
  from.width = LENGTH(field(x, "within"));
  require(columns >= 0 && from.width < INT_MAX - from.first, "sparse matrix");
  check_compressed(from.start, columns, field(x, "index"), rows);
  for (int j = 0; j < from.width; j++) {
    require(from.within[j] >= 1 && from.within[j] <= columns, "within");
    block->entries += from.start[from.within[j]] - from.start[from.within[j] - 1];
  }
  const double *const value = as_doubles(field(x, "value"), ANY_LENGTH, "sparse matrix");
  require(XLENGTH(field(x, "value")) >= from.start[columns], "sparse matrix");
  for (int e = 0; e < from.start[columns] && !from.value; e++) {
    if (value[e] != 1) from.value = value;
  }
  block->columns += from.width;
  block->has_values |= from.value != NULL;
  return from;
}

/* Either a matrix or a term. */
typedef struct {
  sparse_source matrix;
  sparse_term term;
} sparse_piece;

/* Turns counts into the places where the rows begin. Returns the total, or -1 if it is too large.
 */
static int counts_to_cursors(int rows, int *counts) {
  int entries = 0;
  for (int i = 0; i < rows; i++) {
    const int count = counts[i];
    if (count > INT_MAX - entries) return -1;
    counts[i] = entries;
    entries += count;
  }
  return entries;
}

/* Stores a list of sparse matrices, which are named lists, and terms, which are lists of parts.
 * Returns NULL if there are too many entries to number. */
SEXP compress_rows(SEXP rows, SEXP pieces) {
  enum { START, INDEX, VALUE };
  const row_index layout = unpack_rows(rows);
  const row_set all = {NULL, 0, layout.rows};
  require(TYPEOF(pieces) == VECSXP, "pieces");
  const int count = LENGTH(pieces);
  sparse_piece *const from = SCRATCH(sparse_piece, count);
  sparse_block block = {0};
  for (int k = 0; k < count; k++) {
    SEXP piece = VECTOR_ELT(pieces, k);
    from[k] = Rf_isNull(Rf_getAttrib(piece, R_NamesSymbol))
                  ? (sparse_piece){.term = unpack_term(piece, layout, &block)}
                  : (sparse_piece){.matrix = unpack_source(piece, layout.rows, &block)};
  }
  if (block.entries + block.most_a_row > INT_MAX) return R_NilValue;

  const char *names[] = {"start", "index", "value", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  int *const start = INTEGER(new_element(result, START, INTSXP, (R_xlen_t)all.count + 1));
  memset(start, 0, ((size_t)all.count + 1) * sizeof(int));

  /* start[i + 1] is first row i's count, then its cursor, and so at last its end. */
  int *const cursor = start + 1;
  for (int k = 0; k < count; k++) {
    if (from[k].term.parts) count_term(&from[k].term, all, cursor);
    count_entries(&from[k].matrix, cursor);
  }
  const int entries = counts_to_cursors(all.count, cursor);
  if (entries >= 0) {
    int *const index = INTEGER(new_element(result, INDEX, INTSXP, entries));
    double *const value =
        block.has_values ? REAL(new_element(result, VALUE, REALSXP, entries)) : NULL;
    for (int k = 0; k < count; k++) {
      if (from[k].term.parts) place_term(&from[k].term, all, cursor, index, value);
      place_entries(&from[k].matrix, cursor, index, value);
    }
  }
  UNPROTECT(1);
  return entries >= 0 ? result : R_NilValue;
}

/* A missing integer or level is R's NA, and not just any NaN. */
static void expand_dense(const column *x, int rows, double *out) {
  column_read(current_kernels(), x, x, (row_set){NULL, 0, rows}, 0, 1, out);
  for (int i = 0; (x->parts ? x->parts : x)->integers && i < rows; i++) {
    if (ISNAN(out[i])) out[i] = NA_REAL;
  }
}

/* Writes the sparse columns whose `target` is not negative to those columns of `out`. */
static void expand_sparse(const design *x, const int *target, double *out) {
  const sparse_window window = sparse_window_new(&x->sparse, PIECE_ROWS);
  for (int done = 0; done < x->rows; done += PIECE_ROWS) {
    const row_set rows = piece_at((row_set){NULL, 0, x->rows}, done);
    sparse_load(&x->sparse, rows, &window);
    for (int i = 0; i < rows.count; i++) {
      for (int e = window.begin[i]; e < window.end[i]; e++) {
        const ptrdiff_t to = target[window.column[e]];
        if (to >= 0) out[to * x->rows + done + i] = window.value ? window.value[e] : 1;
      }
    }
  }
}

/* A matrix of some distinct columns of a design, which are numbered from one, dense ones first. */
SEXP design_columns(SEXP spec, SEXP columns) {
  const design x = unpack_design(spec);
  const int *const wanted = as_integers(columns, ANY_LENGTH, "columns");
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, x.rows, LENGTH(columns)));
  int *const target = SCRATCH(int, x.sparse.columns);
  for (int j = 0; j < x.sparse.columns; j++) target[j] = -1;
  bool any_sparse = false;
  for (int k = 0; k < LENGTH(columns) && x.rows > 0; k++) {
    require(wanted[k] >= 1 && wanted[k] <= x.n_dense + x.sparse.columns, "columns");
    const int j = wanted[k] - 1;
    double *const out = REAL(result) + (ptrdiff_t)k * x.rows;
    if (j < x.n_dense) {
      expand_dense(x.dense + j, x.rows, out);
    } else {
      memset(out, 0, (size_t)x.rows * sizeof(double));
      target[j - x.n_dense] = k;
      any_sparse = true;
    }
    R_CheckUserInterrupt();
  }
  if (any_sparse) expand_sparse(&x, target, REAL(result));
  UNPROTECT(1);
  return result;
}

/* How many values lie strictly between two bounds, without R's temporary vectors. */
SEXP count_between(SEXP x, SEXP bounds) {
  const double *const limit = as_doubles(bounds, 2, "bounds"), low = limit[0], high = limit[1];
  const double *const doubles = TYPEOF(x) == REALSXP ? REAL_RO(x) : NULL;
  const int *const integers = doubles ? NULL : as_integers(x, ANY_LENGTH, "values");
  R_xlen_t count = 0;
  for (R_xlen_t i = 0, length = XLENGTH(x); i < length; i++) {
    const double value = doubles ? doubles[i] : integers[i];
    count += (value > low) & (value < high);
  }
  return Rf_ScalarReal((double)count);
}

/* The bit64 package keeps each integer's bits in a double, and the least integer is its NA. */
SEXP integer64_values(SEXP x) {
  const double *const stored = as_doubles(x, ANY_LENGTH, "integer64");
  SEXP result = Rf_allocVector(REALSXP, XLENGTH(x));
  double *const values = REAL(result);
  for (R_xlen_t i = 0; i < XLENGTH(x); i++) {
    int64_t whole = 0;
    memcpy(&whole, stored + i, sizeof whole);
    values[i] = whole == INT64_MIN ? NA_REAL : (double)whole;
  }
  return result;
}

/* Lets tests force a narrower vector path. Returns the level now in use. */
SEXP cap_simd(SEXP level) {
  const int cap = as_count(level, SIMD_PORTABLE, "level");
  simd_set_cap(cap < SIMD_AVX512 ? (simd_level)cap : SIMD_AVX512);
  return Rf_ScalarInteger((int)simd_current());
}

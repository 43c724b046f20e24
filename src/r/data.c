/* Entry points that read or convert data. */
#include "../data/compress.h"
#include "../kernels/scratch.h"
#include "../kernels/simd.h"
#include "../kernels/threads.h"
#include "entries.h"
#include "unpack.h"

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

static sparse_source unpack_source(SEXP x, int rows, int columns) {
  sparse_source from = {.target = get_integers(x, "target", ANY_LENGTH)};
  from.columns = LENGTH(field(x, "target"));
  for (int j = 0; j < from.columns; j++) require(from.target[j] < columns, "target");
  if (!Rf_isNull(field(x, "codes"))) {
    from.codes = get_integers(x, "codes", rows);
    return from;
  }
  from.start = as_integers(field(x, "start"), (R_xlen_t)from.columns + 1, "sparse matrix");
  check_compressed(from.start, from.columns, field(x, "index"), rows);
  from.row = get_integers(x, "index", ANY_LENGTH);
  if (Rf_isNull(field(x, "value"))) return from;
  const double *const value = as_doubles(field(x, "value"), ANY_LENGTH, "sparse matrix");
  require(XLENGTH(field(x, "value")) >= from.start[from.columns], "sparse matrix");
  for (int e = 0; e < from.start[from.columns] && !from.value; e++) {
    if (value[e] != 1) from.value = value;
  }
  return from;
}

/* Returns NULL if there are too many entries to number. */
SEXP compress_rows(SEXP rows, SEXP columns, SEXP sources) {
  enum { START, INDEX, VALUE };
  const int n_rows = as_count(rows, 0, "rows"), n_columns = as_count(columns, 0, "columns");
  require(TYPEOF(sources) == VECSXP, "sources");
  const int n_sources = LENGTH(sources);
  sparse_source *const from = SCRATCH(sparse_source, n_sources);
  double most_entries = 0;
  bool has_values = false;
  for (int k = 0; k < n_sources; k++) {
    from[k] = unpack_source(VECTOR_ELT(sources, k), n_rows, n_columns);
    most_entries += from[k].start ? from[k].start[from[k].columns] : n_rows;
    has_values |= from[k].value != NULL;
  }
  if (most_entries > INT_MAX) return R_NilValue;

  const char *names[] = {"start", "index", "value", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  int *const start = INTEGER(new_element(result, START, INTSXP, (R_xlen_t)n_rows + 1));
  memset(start, 0, ((size_t)n_rows + 1) * sizeof(int));

  /* start[i + 1] is first row i's count, then its cursor, and so at last its end. */
  int *const cursor = start + 1, entries = 0;
  for (int k = 0; k < n_sources; k++) count_entries(&from[k], n_rows, cursor);
  for (int i = 0; i < n_rows; i++) {
    const int count = cursor[i];
    cursor[i] = entries;
    entries += count;
  }
  int *const index = INTEGER(new_element(result, INDEX, INTSXP, entries));
  double *const value = has_values ? REAL(new_element(result, VALUE, REALSXP, entries)) : NULL;
  for (int k = 0; k < n_sources; k++) place_entries(&from[k], n_rows, cursor, index, value);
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

/* Entry points that look through variables without the temporary vectors that R would make. */
#include "../kernels/scratch.h"
#include "entries.h"
#include "unpack.h"

#include <math.h>
#include <string.h>

static int source_row(row_index picked, int i) {
  return picked.kept.row ? picked.kept.row[i] - 1 : i;
}

/* The first cell from `at` on that is missing, or the length if there is none. */
static R_xlen_t next_gap(SEXP x, R_xlen_t at, bool infinite) {
  const R_xlen_t length = XLENGTH(x);
  if (TYPEOF(x) == REALSXP) {
    const double *const values = REAL_RO(x);
    while (at < length && (infinite ? isfinite(values[at]) : !isnan(values[at]))) at++;
  } else if (TYPEOF(x) == STRSXP) {
    const SEXP *const values = STRING_PTR_RO(x);
    while (at < length && values[at] != NA_STRING) at++;
  } else {
    const int *const values = as_integers(x, ANY_LENGTH, "variable");
    while (at < length && values[at] != NA_INTEGER) at++;
  }
  return at;
}

/* The numbers of the rows in which some variable is missing, or if asked is infinite. */
SEXP incomplete_rows(SEXP variables, SEXP rows, SEXP options) {
  const row_index picked = unpack_rows(rows);
  const bool infinite = get_flag(options, "infinite");
  require(TYPEOF(variables) == VECSXP, "variables");
  bool *gap = NULL;
  for (R_xlen_t k = 0; k < XLENGTH(variables) && picked.source_rows > 0; k++) {
    SEXP x = VECTOR_ELT(variables, k);
    require(Rf_isVectorAtomic(x), "variable");
    for (R_xlen_t at = -1; (at = next_gap(x, at + 1, infinite)) < XLENGTH(x);) {
      if (!gap) gap = memset(SCRATCH(bool, picked.source_rows), 0, (size_t)picked.source_rows);
      gap[at % picked.source_rows] = true;
    }
  }
  int count = 0;
  for (int i = 0; gap && i < picked.rows; i++) count += gap[source_row(picked, i)];
  SEXP result = Rf_allocVector(INTSXP, count);
  int *const found = INTEGER(result);
  for (int i = 0, k = 0; k < count; i++) {
    if (gap[source_row(picked, i)]) found[k++] = i + 1;
  }
  return result;
}

/* A hash table of strings with a number for each. R keeps one copy of a string in each encoding,
 * so its address is the key, and the caller joins those that differ in encoding alone. */
typedef struct {
  SEXP key;
  int number;
} slot;

typedef struct {
  slot *slots;
  int bits;
  size_t used;
} string_table;

static string_table string_table_new(int bits) {
  const size_t size = (size_t)1 << bits;
  return (string_table){memset(SCRATCH(slot, size), 0, size * sizeof(slot)), bits, 0};
}

/* The key's slot, or the empty one where it belongs. This is Fibonacci hashing. */
static inline slot *find(const string_table *table, SEXP key) {
  const size_t last = ((size_t)1 << table->bits) - 1;
  size_t at = (size_t)((uintptr_t)key * UINT64_C(0x9E3779B97F4A7C15) >> (64 - table->bits));
  while (table->slots[at].key && table->slots[at].key != key) at = (at + 1) & last;
  return &table->slots[at];
}

static slot *insert(string_table *table, SEXP key) {
  slot *const own = find(table, key);
  if (own->key) return own;
  own->key = key;
  if (++table->used <= (size_t)1 << (table->bits - 1)) return own;
  const string_table old = *table;
  *table = string_table_new(old.bits + 1);
  table->used = old.used;
  for (const slot *s = old.slots; s < old.slots + ((size_t)1 << old.bits); s++) {
    if (s->key) *find(table, s->key) = *s;
  }
  return find(table, key);
}

enum { FIRST_BITS = 8 };

static const SEXP *as_strings(SEXP x) {
  require(TYPEOF(x) == STRSXP, "text");
  return STRING_PTR_RO(x);
}

/* The distinct strings of all the rows, in no fixed order, and how many kept rows have each. */
SEXP count_strings(SEXP x, SEXP rows) {
  const row_index picked = unpack_rows(rows);
  const SEXP *const strings = as_strings(x);
  require(XLENGTH(x) == picked.source_rows, "text");
  string_table table = string_table_new(FIRST_BITS);
  for (int i = 0; picked.kept.row && i < picked.source_rows; i++) insert(&table, strings[i]);
  for (int i = 0; i < picked.rows; i++) insert(&table, strings[source_row(picked, i)])->number++;

  const char *names[] = {"values", "counts", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  SEXP values = new_element(result, 0, STRSXP, (R_xlen_t)table.used);
  int *const counts = INTEGER(new_element(result, 1, INTSXP, (R_xlen_t)table.used));
  R_xlen_t k = 0;
  for (const slot *s = table.slots; k < XLENGTH(values); s++) {
    if (!s->key) continue;
    SET_STRING_ELT(values, k, s->key);
    counts[k++] = s->number;
  }
  UNPROTECT(1);
  return result;
}

/* codes[match(x, values)], where `values` are those that count_strings() found. */
SEXP code_strings(SEXP x, SEXP values, SEXP codes) {
  const SEXP *const strings = as_strings(x), *const keys = as_strings(values);
  const int *const numbers = as_integers(codes, XLENGTH(values), "codes");
  string_table table = string_table_new(FIRST_BITS);
  for (R_xlen_t k = 0; k < XLENGTH(values); k++) insert(&table, keys[k])->number = numbers[k];
  SEXP result = Rf_allocVector(INTSXP, XLENGTH(x));
  int *const out = INTEGER(result);
  for (R_xlen_t i = 0, length = XLENGTH(x); i < length; i++) {
    const slot *const own = find(&table, strings[i]);
    out[i] = own->key ? own->number : NA_INTEGER;
  }
  return result;
}

/* How many kept rows have each level of a factor. */
SEXP count_codes(SEXP x, SEXP rows, SEXP levels) {
  const row_index picked = unpack_rows(rows);
  const int *const codes = as_integers(x, picked.source_rows, "factor");
  const int n_levels = as_count(levels, 0, "levels");
  SEXP result = Rf_allocVector(INTSXP, n_levels);
  int *const counts = INTEGER(result);
  for (int k = 0; k < n_levels; k++) counts[k] = 0;
  for (int i = 0; i < picked.rows; i++) {
    const unsigned level = (unsigned)codes[source_row(picked, i)] - 1U;
    if (level < (unsigned)n_levels) counts[level]++;
  }
  return result;
}

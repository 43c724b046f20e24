/* Entry points that sum over the levels of absorbed effects, before there is a design. */
#include "../kernels/scratch.h"
#include "entries.h"
#include "unpack.h"

#include <limits.h>
#include <math.h>

static inline int source_row(row_index layout, int i) {
  return layout.kept.row ? layout.kept.row[i] - 1 : i;
}

static inline double value_at(const column *x, int row, double absent) {
  if (x->doubles) return x->doubles[row];
  return !x->integers ? absent : x->integers[row] == INT_MIN ? (double)NAN : x->integers[row];
}

/* The least and the greatest of some whole numbers, passing over missing ones. NULL if there are
 * none, or if one is not whole or too large to be shifted as an integer. */
SEXP whole_range(SEXP x) {
  const R_xlen_t length = XLENGTH(x);
  double ends[2] = {INFINITY, -INFINITY};
  if (TYPEOF(x) == REALSXP) {
    const double *const values = REAL_RO(x);
    for (R_xlen_t i = 0; i < length; i++) {
      if (isnan(values[i])) continue;
      if (!(fabs(values[i]) < INT_MAX) || values[i] != (int)values[i]) return R_NilValue;
      ends[0] = values[i] < ends[0] ? values[i] : ends[0];
      ends[1] = values[i] > ends[1] ? values[i] : ends[1];
    }
  } else {
    const int *const values = as_integers(x, length, "values");
    int low = INT_MAX, high = NA_INTEGER;
    for (R_xlen_t i = 0; i < length; i++) {
      const int value = values[i], known = value == INT_MIN ? INT_MAX : value;
      low = known < low ? known : low;
      high = value > high ? value : high;
    }
    ends[0] = low;
    ends[1] = high;
  }
  return ends[0] <= ends[1] && ends[0] > 1.0 - INT_MAX ? copy_to_r(ends, 2) : R_NilValue;
}

/* See code_ranges() in R/input-index.R. */
SEXP level_ranges(SEXP given, SEXP x, SEXP rows, SEXP levels) {
  const row_index layout = unpack_rows(rows);
  const int *const codes = as_integers(given, layout.source_rows, "codes");
  const column values = unpack_vector(x, layout.rows, "values");
  const ptrdiff_t count = as_count(levels, 0, "levels");
  SEXP result = Rf_allocMatrix(REALSXP, 2, (int)count);
  double *const ends = REAL(result);
  for (ptrdiff_t k = 0; k < 2 * count; k++) ends[k] = k % 2 ? -INFINITY : INFINITY;
  for (int i = 0; i < layout.rows; i++) {
    const ptrdiff_t level = (ptrdiff_t)codes[source_row(layout, i)] - 1;
    if (level < 0 || level >= count) continue;
    const double value = value_at(&values, i, NAN);
    double *const own = ends + 2 * level;
    own[0] = value < own[0] ? value : own[0];
    own[1] = value > own[1] ? value : own[1];
  }
  return result;
}

/* One group of levels. Each code has its `place` among them, from one. */
typedef struct {
  const int *codes, *place, *dropped;
  int n_codes, n_levels;
  int *rows, *sides;
} tally;

/* The place of a row's level from zero, or -1. */
static inline int level_at(const tally *t, int row) {
  const unsigned code = (unsigned)t->codes[row] - 1U;
  const unsigned place = code < (unsigned)t->n_codes ? (unsigned)t->place[code] - 1U : UINT_MAX;
  return place < (unsigned)t->n_levels ? (int)place : -1;
}

static int *new_counts(SEXP list, int position, int length) {
  int *const counts = INTEGER(new_element(list, position, INTSXP, length));
  for (int k = 0; k < length; k++) counts[k] = 0;
  return counts;
}

/* See level_tally() in R/source-singletons.R. */
SEXP tally_levels(SEXP x, SEXP dropped) {
  const row_index layout = unpack_rows(x);
  require(TYPEOF(dropped) == VECSXP, "dropped");
  const int groups = LENGTH(dropped);
  SEXP codes = get_list(x, "codes", groups), places = get_list(x, "places", groups);
  const column sides = unpack_vector(field(x, "sides"), layout.rows, "sides");
  const column weights = unpack_vector(field(x, "weights"), layout.rows, "weights");
  SEXP result = PROTECT(Rf_allocVector(VECSXP, groups));
  tally *const tallies = SCRATCH(tally, groups);
  for (int k = 0; k < groups; k++) {
    const char *names[] = {"rows", "sides", ""};
    SEXP own = SET_VECTOR_ELT(result, k, Rf_mkNamed(VECSXP, names));
    tally *const t = &tallies[k];
    t->codes = as_integers(VECTOR_ELT(codes, k), layout.source_rows, "codes");
    t->place = as_integers(VECTOR_ELT(places, k), ANY_LENGTH, "places");
    t->dropped = as_integers(VECTOR_ELT(dropped, k), ANY_LENGTH, "dropped");
    t->n_codes = LENGTH(VECTOR_ELT(places, k));
    t->n_levels = LENGTH(VECTOR_ELT(dropped, k));
    t->rows = new_counts(own, 0, t->n_levels);
    t->sides = new_counts(own, 1, t->n_levels);
  }
  int *const level = SCRATCH(int, groups);
  for (int i = 0; i < layout.rows; i++) {
    bool left = value_at(&weights, i, 1) > 0;
    const double end = value_at(&sides, i, 0);
    const int side = (end > 0) - (end < 0);
    for (int k = 0; k < groups && left; k++) {
      level[k] = level_at(&tallies[k], source_row(layout, i));
      left = level[k] >= 0 && !tallies[k].dropped[level[k]];
    }
    for (int k = 0; k < groups && left; k++) {
      tallies[k].rows[level[k]]++;
      tallies[k].sides[level[k]] += side;
    }
  }
  UNPROTECT(1);
  return result;
}

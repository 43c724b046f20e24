/* Reads the patterns that R/gram-schur-pattern.R builds. */
#include "../kernels/scratch.h"
#include "unpack.h"

#include <math.h>
#include <string.h>

const int *unpack_ranks(SEXP x, int count) {
  const int *const rank = get_integers(x, "rank", count);
  bool *const taken = memset(SCRATCH(bool, count + 1), 0, (size_t)count);
  for (int j = 0; j < count; j++) {
    require((unsigned)rank[j] < (unsigned)count && !taken[rank[j]], "rank");
    taken[rank[j]] = true;
  }
  return rank;
}

/* Whether every number is from zero to `most`. Whole groups let the compiler use vectors. */
static bool all_within(const int *x, R_xlen_t count, int most) {
  enum { GROUP_SIZE = 64 };
  unsigned outside = 0;
  R_xlen_t at = 0;
  for (; at + GROUP_SIZE <= count; at += GROUP_SIZE) {
    for (int k = 0; k < GROUP_SIZE; k++) outside |= (unsigned)x[at + k] > (unsigned)most;
  }
  for (; at < count; at++) outside |= (unsigned)x[at] > (unsigned)most;
  return !outside;
}

static const sorted_rows *unpack_sorted_rows(SEXP x, const sparsity *s) {
  sorted_rows *const rows = SCRATCH(sorted_rows, 1);
  *rows = (sorted_rows){.count = get_count(x, "count", 0),
                        .terms = get_count(x, "terms", 0),
                        .start = get_integers(x, "start", (R_xlen_t)s->absorbed + 2)};
  const R_xlen_t entries = (R_xlen_t)rows->count * rows->terms;
  rows->column = get_integers(x, "column", entries);
  if (!Rf_isNull(field(x, "order"))) rows->order = get_integers(x, "order", rows->count);
  if (!Rf_isNull(field(x, "value"))) rows->value = get_doubles(x, "value", entries + rows->count);
  bool valid = rows->start[0] == 0 && rows->start[s->absorbed + 1] == rows->count;
  for (int level = 0; level <= s->absorbed; level++) {
    valid &= rows->start[level] <= rows->start[level + 1];
  }
  require(valid && all_within(rows->column, entries, s->iterative), "sorted rows");
  require(!rows->order || all_within(rows->order, rows->count, rows->count - 1), "sorted rows");
  return rows;
}

/* In R's list the dense block is counted without the dense inputs. */
sparsity unpack_sparsity(SEXP spec, int n_par) {
  SEXP x = field(spec, "sparsity");
  const int count = Rf_length(field(x, "rank")), first = get_count(x, "dense_block", 0);
  const int iterative = get_count(x, "iterative", 0);
  require(count <= n_par && first <= count && iterative <= count - first, "sparsity");
  sparsity s = {.dense = n_par - count,
                .dense_block = n_par - count + first,
                .iterative = iterative,
                .absorbed = count - first - iterative,
                .rank = unpack_ranks(x, count),
                .ridge = fmax(get_number(x, "ridge"), 0),
                .fixed_intercept = get_flag(x, "fixed_intercept")};
  if (Rf_isNull(field(x, "rows"))) {
    s.start = get_integers(x, "start", (R_xlen_t)count - first + 1);
    s.neighbour = get_integers(x, "neighbour", ANY_LENGTH);
    check_compressed(s.start, count - first, field(x, "neighbour"), first + iterative);
    return s;
  }
  const R_xlen_t columns = Rf_xlength(field(spec, "multiplier"));
  require(columns >= count, "multiplier");
  s.multiplier = get_doubles(spec, "multiplier", columns) + (columns - count);
  s.rows = unpack_sorted_rows(field(x, "rows"), &s);
  return s;
}

/* Reads the designs that R/input-design.R builds. */
#include "../data/recoding.h"
#include "../kernels/scratch.h"
#include "unpack.h"

#include <limits.h>

column unpack_column(SEXP x, double skipped, int rows, const char *name) {
  require(skipped >= 0 && skipped + rows <= (double)Rf_xlength(x), name);
  if (TYPEOF(x) == REALSXP) return (column){.doubles = REAL_RO(x) + (R_xlen_t)skipped};
  return (column){.integers = as_integers(x, ANY_LENGTH, name) + (R_xlen_t)skipped};
}

column unpack_vector(SEXP x, int rows, const char *name) {
  if (Rf_isNull(x)) return (column){0};
  require(Rf_xlength(x) == rows, name);
  return unpack_column(x, 0, rows, name);
}

void check_compressed(const int *start, int count, SEXP entries, int limit) {
  const int *const index = as_integers(entries, ANY_LENGTH, "sparse matrix");
  bool valid = start[0] == 0 && start[count] <= XLENGTH(entries);
  for (int k = 0; k < count; k++) valid &= start[k] <= start[k + 1];
  require(valid, "sparse matrix");
  for (int e = 0; e < start[count]; e++) valid &= (unsigned)index[e] < (unsigned)limit;
  require(valid, "sparse matrix");
}

row_index unpack_rows(SEXP x) {
  const int rows = get_count(x, "rows", 0);
  if (Rf_isNull(field(x, "kept"))) return (row_index){rows, rows, {NULL, false}};
  const int *const row = get_integers(x, "kept", rows), all = get_count(x, "source_rows", 0);
  bool valid = true, rising = true;
  for (int i = 0; i < rows; i++) valid &= (unsigned)row[i] - 1U < (unsigned)all;
  for (int i = 1; i < rows; i++) rising &= row[i] > row[i - 1];
  require(valid, "kept");
  return (row_index){rows, all, {row, rising}};
}

/* Column `within` of a matrix, or of a factor's table. */
static column unpack_plain(SEXP values, SEXP table, int within, int rows) {
  const double before = (double)within - 1;
  column x = unpack_column(values, Rf_isNull(table) ? before * rows : 0, rows, "predictor");
  if (Rf_isNull(table)) return x;
  require(Rf_isMatrix(table) && TYPEOF(table) == REALSXP && x.integers, "contrast");
  x.levels = Rf_nrows(table);
  x.table = unpack_column(table, before * x.levels, x.levels, "contrast").doubles;
  return x;
}

/* Column `within` of all the products of the parts' columns, the first part changing fastest. */
static column unpack_product(SEXP parts, int within, row_index layout) {
  const int n_parts = LENGTH(parts);
  require(n_parts > 0 && within >= 1, "interaction");
  column *const own = SCRATCH(column, n_parts);
  for (int k = 0, place = within - 1; k < n_parts; k++) {
    SEXP part = VECTOR_ELT(parts, k);
    const int *const columns = get_integers(part, "within", ANY_LENGTH);
    const int width = LENGTH(field(part, "within"));
    require(width > 0, "interaction");
    own[k] = unpack_plain(field(part, "source"), field(part, "table"), columns[place % width],
                          layout.source_rows);
    place /= width;
  }
  return (column){.parts = own, .n_parts = n_parts, .kept = layout.kept};
}

/* `rules` has a column for each of the dense ones, with the numbers of a recoding in order. */
static void recode_columns(SEXP rules, int count, column *dense) {
  enum { NUMBERS = 6 };
  if (Rf_isNull(rules)) return;
  const double *rule = as_doubles(rules, (R_xlen_t)NUMBERS * count, "recoding");
  recoding *const recodings = SCRATCH(recoding, count);
  for (int j = 0; j < count; j++, rule += NUMBERS) {
    recodings[j] = (recoding){dense[j], rule[0], rule[1], rule[2], rule[3], rule[4], rule[5]};
    dense[j] = (column){.recoding = &recodings[j]};
  }
}

static const column *unpack_dense(SEXP x, int count, row_index layout) {
  SEXP sources = get_list(x, "sources", ANY_LENGTH);
  SEXP tables = get_list(x, "tables", XLENGTH(sources));
  const int *const source = get_integers(x, "source", count);
  const int *const within = get_integers(x, "within", count);
  column *const dense = SCRATCH(column, count);
  column *const plain = layout.kept.row ? SCRATCH(column, count) : dense;
  for (int j = 0; j < count; j++) {
    require(source[j] >= 1 && source[j] <= XLENGTH(sources), "source");
    SEXP values = VECTOR_ELT(sources, source[j] - 1), table = VECTOR_ELT(tables, source[j] - 1);
    if (TYPEOF(values) == VECSXP) {
      dense[j] = unpack_product(values, within[j], layout);
      continue;
    }
    plain[j] = unpack_plain(values, table, within[j], layout.source_rows);
    if (layout.kept.row) dense[j] = (column){.parts = plain + j, .n_parts = 1, .kept = layout.kept};
  }
  recode_columns(field(x, "recoding"), count, dense);
  return dense;
}

static term_part unpack_numbers(SEXP x, int rows) {
  const int *const within = get_integers(x, "within", ANY_LENGTH);
  const int width = LENGTH(field(x, "within"));
  column *const numbers = SCRATCH(column, width);
  for (int j = 0; j < width; j++) {
    numbers[j] = unpack_plain(field(x, "source"), R_NilValue, within[j], rows);
  }
  return (term_part){.width = width, .numbers = numbers};
}

/* Also finds the most entries that the part gives a row. */
static term_part unpack_map(SEXP x, int rows, int *most) {
  term_part part = {.width = get_count(x, "width", 0), .levels = rows};
  part.start = get_integers(x, "start", ANY_LENGTH);
  if (!Rf_isNull(field(x, "codes"))) {
    part.codes = get_integers(x, "codes", rows);
    part.levels = LENGTH(field(x, "start")) - 1;
  }
  require(part.levels >= 0 && XLENGTH(field(x, "start")) == (R_xlen_t)part.levels + 1, "map");
  check_compressed(part.start, part.levels, field(x, "index"), part.width);
  part.index = get_integers(x, "index", ANY_LENGTH);
  if (!Rf_isNull(field(x, "value"))) part.value = get_doubles(x, "value", part.start[part.levels]);
  *most = 0;
  for (int k = 0; k < part.levels; k++) {
    if (part.start[k + 1] - part.start[k] > *most) *most = part.start[k + 1] - part.start[k];
  }
  require(*most <= part.width, "map");
  if (*most > 1 || part.value || !part.codes) return part;
  int *const only = SCRATCH(int, part.levels);
  for (int k = 0; k < part.levels; k++) {
    only[k] = part.start[k + 1] > part.start[k] ? part.index[part.start[k]] : -1;
  }
  part.only = only;
  return part;
}

sparse_term unpack_term(SEXP parts, row_index layout, sparse_block *block) {
  require(TYPEOF(parts) == VECSXP && LENGTH(parts) > 0, "term");
  term_part *const own = SCRATCH(term_part, LENGTH(parts));
  const int first = block->columns;
  double width = 1, most = 1;
  bool exclusive = true;
  for (int k = 0; k < LENGTH(parts); k++) {
    SEXP part = VECTOR_ELT(parts, k);
    int entries = 0;
    if (Rf_isNull(field(part, "start"))) {
      own[k] = unpack_numbers(part, layout.source_rows);
      entries = own[k].width;
    } else {
      own[k] = unpack_map(part, layout.source_rows, &entries);
    }
    exclusive &= own[k].numbers ? entries == 1 : own[k].only != NULL;
    block->has_values |= own[k].numbers || own[k].value;
    most *= entries;
    width *= own[k].width;
    require(first + width < INT_MAX, "term");
  }
  block->columns += (int)width;
  block->most_a_row += (int)most;
  return (sparse_term){first, LENGTH(parts), own, layout.kept, exclusive};
}

static sparse_block unpack_terms(SEXP x, row_index layout) {
  SEXP terms = get_list(x, "terms", ANY_LENGTH);
  sparse_block block = {.entries = get_number(x, "entries"), .n_terms = LENGTH(terms)};
  sparse_term *const own = SCRATCH(sparse_term, block.n_terms);
  for (int k = 0; k < block.n_terms; k++) {
    own[k] = unpack_term(VECTOR_ELT(terms, k), layout, &block);
  }
  require(block.entries >= 0 && block.most_a_row < INT_MAX / PIECE_ROWS, "terms");
  block.terms = own;
  return block;
}

static sparse_block unpack_sparse(SEXP x, row_index layout) {
  if (Rf_isNull(x)) return (sparse_block){0};
  if (Rf_isNull(field(x, "start"))) return unpack_terms(x, layout);
  sparse_block block = {.columns = get_count(x, "columns", 0),
                        .start = get_integers(x, "start", (R_xlen_t)layout.rows + 1),
                        .column = get_integers(x, "index", ANY_LENGTH),
                        .has_values = !Rf_isNull(field(x, "value"))};
  check_compressed(block.start, layout.rows, field(x, "index"), block.columns);
  block.entries = block.start[layout.rows];
  if (block.has_values) block.value = get_doubles(x, "value", block.start[layout.rows]);
  return block;
}

design unpack_design(SEXP x) {
  const row_index layout = unpack_rows(x);
  const sparse_block sparse = unpack_sparse(field(x, "sparse"), layout);
  const R_xlen_t count = Rf_xlength(field(x, "source"));
  require(count + sparse.columns < INT_MAX, "source");
  return (design){.rows = layout.rows,
                  .n_dense = (int)count,
                  .dense = unpack_dense(x, (int)count, layout),
                  .sparse = sparse};
}

/* What R/gram-schur.R asks of a Hessian with large factors. `matrix` is a model's shape, with the
 * curvature's `values`, an `extra` diagonal, and the `accuracy` of conjugate gradients. */
#include "../linalg/elimination.h"
#include "../data/pattern.h"
#include "../data/sorting.h"
#include "../data/tile.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"
#include "../linalg/vector.h"
#include "entries.h"
#include "unpack.h"

/* Enough to tell a null vector from the error in one, even where the levels are barely linked. */
static const double FULL_ACCURACY = 1e-24;

/* The assembled layout's `start` and `neighbour`, or NULL if it has too many entries. */
SEXP sparse_pattern(SEXP given, SEXP groups) {
  const char *names[] = {"start", "neighbour", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const design x = unpack_design(given);
  const int first = get_count(groups, "dense_block", 0), lines = x.sparse.columns - first;
  require(lines >= 0, "dense_block");
  int *const start = INTEGER(new_element(result, 0, INTSXP, (R_xlen_t)lines + 1));
  const int *const found =
      find_neighbours(&x, unpack_ranks(groups, x.sparse.columns), first, start);
  if (found) {
    int *const neighbour = INTEGER(new_element(result, 1, INTSXP, start[lines]));
    for (int k = 0; k < start[lines]; k++) neighbour[k] = found[k];
  }
  UNPROTECT(1);
  return found ? result : R_NilValue;
}

static SEXP new_large_element(SEXP list, int position, SEXPTYPE type, R_xlen_t length) {
  SEXP x = new_element(list, position, type, length);
  if (type == INTSXP) prefer_large_pages(INTEGER(x), (size_t)length * sizeof(int));
  if (type == REALSXP) prefer_large_pages(REAL(x), (size_t)length * sizeof(double));
  return x;
}

/* The implicit layout's sorted rows. `groups` also has their `terms`, and says if they are
 * `valued`.
 */
SEXP sparse_sorting(SEXP given, SEXP groups, SEXP thread_count) {
  enum { COUNT, TERMS, START, COLUMN, ORDER, VALUE };
  const char *names[] = {"count", "terms", "start", "column", "order", "value", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const design x = unpack_design(given);
  sparsity s = {.dense_block = get_count(groups, "dense_block", 0),
                .iterative = get_count(groups, "iterative", 0),
                .rank = unpack_ranks(groups, x.sparse.columns)};
  require((double)s.dense_block + s.iterative < x.sparse.columns, "dense_block");
  s.absorbed = x.sparse.columns - s.dense_block - s.iterative;
  const int threads = threads_allowed(as_count(thread_count, 1, "threads"));
  row_entries out = {.terms = get_count(groups, "terms", 0)};
  const R_xlen_t entries = (R_xlen_t)x.rows * out.terms;
  out.column = INTEGER(new_large_element(result, COLUMN, INTSXP, entries));
  if (get_flag(groups, "valued")) {
    out.value = REAL(new_large_element(result, VALUE, REALSXP, entries + x.rows));
  }
  int *const level = SCRATCH(int, x.rows);
  int *const start = INTEGER(new_element(result, START, INTSXP, (R_xlen_t)s.absorbed + 2));
  require(write_entries(&x, &s, NULL, threads, out, level), "terms");
  if (!count_levels(x.rows, level, s.absorbed + 1, start)) {
    int *const order = INTEGER(new_large_element(result, ORDER, INTSXP, x.rows));
    place_rows(x.rows, level, s.absorbed + 1, start, order);
    write_entries(&x, &s, level, threads, out, NULL);
  }
  SET_VECTOR_ELT(result, COUNT, Rf_ScalarInteger(x.rows));
  SET_VECTOR_ELT(result, TERMS, Rf_ScalarInteger(out.terms));
  UNPROTECT(1);
  return result;
}

static elimination unpack_matrix(SEXP matrix, problem_shape *shape) {
  *shape = unpack_shape(matrix);
  require(shape->form == CURVATURE_SPARSE, "form");
  const int threads = threads_allowed(get_count(matrix, "threads", 1));
  const double accuracy = fmax(get_number(matrix, "accuracy"), FULL_ACCURACY);
  elimination e = elimination_new(&shape->pattern, accuracy, threads);
  elimination_set(&e, get_doubles(matrix, "values", curvature_length(shape)),
                  get_doubles(matrix, "extra", shape->n_par));
  return e;
}

/* Union-find, with path halving. */
static int find_root(int *parent, int at) {
  for (; parent[at] != at; at = parent[at]) parent[at] = parent[parent[at]];
  return at;
}

static void join(int *parent, int a, int b) {
  const int root = find_root(parent, b);
  parent[find_root(parent, a)] = root;
}

/* Joins the places outside the dense block that share a row. */
static void join_lines(const sparsity *s, int *parent) {
  for (int line = 0; line < sparse_lines(s); line++) {
    for (int k = s->start[line]; k < s->start[line + 1]; k++) {
      const int other = s->dense + s->neighbour[k];
      if (other >= s->dense_block) join(parent, s->dense_block + line, other);
    }
  }
}

static void join_rows(const sparsity *s, int *parent) {
  const sorted_rows *const rows = s->rows;
  for (int level = 0; level <= s->absorbed; level++) {
    for (ptrdiff_t i = rows->start[level]; i < rows->start[level + 1]; i++) {
      const int *const others = rows->column + i * rows->terms;
      const int line = level < s->absorbed ? s->iterative + level : others[0];
      for (int k = 0; k < rows->terms && others[k] < s->iterative; k++) {
        join(parent, s->dense_block + line, s->dense_block + others[k]);
      }
    }
  }
}

/* The diagonal at a place, and what is left of it once the absorbed block is eliminated. */
static void read_diagonal(const elimination *e, int place, double *diagonal, double *pivot) {
  const implicit *const h = e->implicit;
  const int line = place - e->s->dense_block;
  if (!h) {
    *diagonal = e->diagonal[place];
    *pivot = e->pivot[place];
  } else if (line < 0) {
    *diagonal = *pivot = h->diagonal[place];
  } else {
    const ptrdiff_t slot = level_slot(e->s, line);
    const double unit = h->unit[slot] > 0 ? h->unit[slot] : h->levels.diagonal[slot];
    *diagonal = h->levels.diagonal[slot] / unit;
    *pivot = line < e->s->iterative ? h->levels.pivot[slot] / unit : *diagonal;
  }
}

/* For each parameter: its `diagonal`, its `pivot` once the absorbed block is eliminated, and its
 * `component` in the graph of the inputs outside the dense block. */
SEXP sparse_structure(SEXP matrix) {
  const char *names[] = {"diagonal", "pivot", "component", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  problem_shape shape;
  const elimination e = unpack_matrix(matrix, &shape);
  const sparsity *const s = e.s;
  int *const parent = SCRATCH(int, shape.n_par);
  for (int j = 0; j < shape.n_par; j++) parent[j] = j;
  if (s->iterative > 0 && (!s->rows || s->rows->terms > 0)) {
    (s->rows ? join_rows : join_lines)(s, parent);
  }
  double *const diagonal = REAL(new_element(result, 0, REALSXP, shape.n_par));
  double *const pivot = REAL(new_element(result, 1, REALSXP, shape.n_par));
  int *const component = INTEGER(new_element(result, 2, INTSXP, shape.n_par));
  for (int j = 0; j < shape.n_par; j++) {
    read_diagonal(&e, sparse_place(s, j), diagonal + j, pivot + j);
    component[j] = find_root(parent, sparse_place(s, j));
  }
  UNPROTECT(1);
  return result;
}

static double *new_matrix(SEXP list, int position, int rows, int columns) {
  return REAL(SET_VECTOR_ELT(list, position, Rf_allocMatrix(REALSXP, rows, columns)));
}

/* The `complement` of elimination_complement(). `wanted` may ask for its `residuals`, and for the
 * `solution` of a `right` side, which can share the work. */
SEXP sparse_eliminate(SEXP matrix, SEXP wanted) {
  enum { COMPLEMENT, RESIDUALS, SOLUTION };
  const char *names[] = {"complement", "residuals", "solution", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  problem_shape shape;
  elimination e = unpack_matrix(matrix, &shape);
  const int block = e.s->dense_block;
  if (!Rf_isNull(field(wanted, "right"))) {
    const double *const right = get_doubles(wanted, "right", shape.n_par);
    SEXP solution = SET_VECTOR_ELT(result, SOLUTION, copy_to_r(right, shape.n_par));
    elimination_factor(&e);
    elimination_solve(&e, REAL(solution));
  }
  double *const complement = new_matrix(result, COMPLEMENT, block, block);
  double *const residuals =
      get_flag(wanted, "residuals") ? new_matrix(result, RESIDUALS, shape.n_par, block) : NULL;
  elimination_complement(&e, complement, residuals);
  mirror_upper(block, complement);
  UNPROTECT(1);
  return result;
}

static SEXP copy_columns(SEXP x, int rows) {
  require(TYPEOF(x) == REALSXP && Rf_isMatrix(x) && Rf_nrows(x) == rows, "vectors");
  return Rf_duplicate(x);
}

/* elimination_extend() on each column of x. */
SEXP sparse_extend(SEXP matrix, SEXP x) {
  problem_shape shape;
  const elimination e = unpack_matrix(matrix, &shape);
  SEXP result = PROTECT(copy_columns(x, shape.n_par));
  for (R_xlen_t at = 0; at < XLENGTH(result); at += shape.n_par) {
    elimination_extend(&e, REAL(result) + at);
  }
  UNPROTECT(1);
  return result;
}

/* H^-1 x. With several `rounds`, each one first multiplies by the extra diagonal. */
SEXP sparse_solve(SEXP matrix, SEXP x, SEXP rounds) {
  problem_shape shape;
  elimination e = unpack_matrix(matrix, &shape);
  const int count = as_count(rounds, 1, "rounds");
  const double *const extra = get_doubles(matrix, "extra", shape.n_par);
  SEXP result = PROTECT(copy_columns(x, shape.n_par));
  elimination_factor(&e);
  for (double *own = REAL(result); own < REAL(result) + XLENGTH(result); own += shape.n_par) {
    for (int round = 0; round < count; round++) {
      for (int j = 0; count > 1 && j < shape.n_par; j++) own[j] *= extra[j];
      elimination_solve(&e, own);
    }
  }
  UNPROTECT(1);
  return result;
}

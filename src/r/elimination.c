/* What R/gram-schur.R asks of a Hessian with large factors. `matrix` is a model's shape, with the
 * curvature's `values` and an `extra` diagonal. */
#include "../linalg/elimination.h"
#include "../data/pattern.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"
#include "../linalg/vector.h"
#include "entries.h"
#include "unpack.h"

/* Enough to tell a null vector from the error in one, even where the levels are barely linked. */
static const double ACCURACY = 1e-24;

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

static elimination unpack_matrix(SEXP matrix, problem_shape *shape) {
  *shape = unpack_shape(matrix);
  require(shape->form == CURVATURE_SPARSE, "form");
  const int threads = threads_allowed(get_count(matrix, "threads", 1));
  elimination e = elimination_new(&shape->pattern, ACCURACY, threads);
  elimination_set(&e, get_doubles(matrix, "values", curvature_length(shape)),
                  get_doubles(matrix, "extra", shape->n_par));
  return e;
}

/* Union-find, with path halving. */
static int find_root(int *parent, int at) {
  for (; parent[at] != at; at = parent[at]) parent[at] = parent[parent[at]];
  return at;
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
  for (int line = 0; s->iterative > 0 && line < sparse_lines(s); line++) {
    for (int k = s->start[line]; k < s->start[line + 1]; k++) {
      const int other = s->dense + s->neighbour[k];
      if (other < s->dense_block) continue;
      const int root = find_root(parent, other);
      parent[find_root(parent, s->dense_block + line)] = root;
    }
  }
  double *const diagonal = REAL(new_element(result, 0, REALSXP, shape.n_par));
  double *const pivot = REAL(new_element(result, 1, REALSXP, shape.n_par));
  int *const component = INTEGER(new_element(result, 2, INTSXP, shape.n_par));
  for (int j = 0; j < shape.n_par; j++) {
    diagonal[j] = e.diagonal[sparse_place(s, j)];
    pivot[j] = e.pivot[sparse_place(s, j)];
    component[j] = find_root(parent, sparse_place(s, j));
  }
  UNPROTECT(1);
  return result;
}

/* The upper triangle of the dense block, once all the other inputs are eliminated. */
SEXP sparse_complement(SEXP matrix) {
  problem_shape shape;
  elimination e = unpack_matrix(matrix, &shape);
  const int dense_block = e.s->dense_block;
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, dense_block, dense_block));
  e.schur = REAL(result);
  if (e.s->iterative == 0) eliminate_absorbed(&e);
  double *const x = new_vector(shape.n_par);
  for (int j = 0; e.s->iterative > 0 && j < shape.n_par; j++) {
    const ptrdiff_t place = sparse_place(e.s, j);
    if (place >= dense_block) continue;
    clear(shape.n_par, x);
    x[j] = 1;
    elimination_extend(&e, x, e.schur + place * dense_block);
  }
  UNPROTECT(1);
  return result;
}

/* The block of the inverse for some inputs of the dense block, which are numbered from one. */
SEXP sparse_inverse(SEXP matrix, SEXP inputs) {
  problem_shape shape;
  elimination e = unpack_matrix(matrix, &shape);
  const int *const wanted = as_integers(inputs, ANY_LENGTH, "inputs");
  const int count = LENGTH(inputs);
  for (int k = 0; k < count; k++) require(wanted[k] >= 1 && wanted[k] <= shape.n_par, "inputs");
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, count, count));
  double *const unit = new_vector(shape.n_par), *out = REAL(result);
  elimination_factor(&e);
  for (int k = 0; k < count; k++) {
    clear(shape.n_par, unit);
    unit[wanted[k] - 1] = 1;
    elimination_solve_rest(&e, unit);
    for (int j = 0; j < count; j++) *out++ = e.x[sparse_place(e.s, wanted[j] - 1)];
  }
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
    elimination_extend(&e, REAL(result) + at, NULL);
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

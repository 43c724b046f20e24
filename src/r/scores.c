/* The entry point for robust covariances. */
#include "../model/scores.h"
#include "../kernels/scratch.h"
#include "entries.h"
#include "unpack.h"

#include <limits.h>

static double *new_zeros(SEXP list, int position, int rows, int columns) {
  SET_VECTOR_ELT(list, position, Rf_allocMatrix(REALSXP, rows, columns));
  double *const values = REAL(VECTOR_ELT(list, position));
  for (R_xlen_t k = 0; k < (R_xlen_t)rows * columns; k++) values[k] = 0;
  return values;
}

/* Puts the clustering's results in `result`. */
static clustering unpack_clustering(SEXP x, const score_source *source, SEXP result) {
  const int rows = source->x->rows, length = score_length(source);
  clustering own = {0};
  if (!Rf_isNull(field(x, "cluster"))) {
    own = (clustering){.cluster = get_integers(x, "cluster", rows),
                       .n_clusters = get_count(x, "count", 0),
                       .n_shared = get_count(x, "shared", 0)};
    bool valid = own.n_shared <= own.n_clusters && own.n_clusters <= rows;
    for (int i = 0; i < rows; i++) valid &= (unsigned)own.cluster[i] <= (unsigned)own.n_clusters;
    require(valid, "cluster");
  }
  own.meat = new_zeros(result, 0, length, length);
  own.shared = new_zeros(result, 1, length, own.n_shared);
  return own;
}

/* `scores` has `slopes`, and may have `directions`; see scores.h. Returns the `meat` and the
 * `shared` sums of each clustering. */
SEXP score_sums(SEXP spec, SEXP scores, SEXP clusterings) {
  const model *const m = unpack_model(spec);
  const design *const x = &m->x;
  SEXP slopes = field(scores, "slopes"), directions = field(scores, "directions");
  require(Rf_isVector(slopes) && TYPEOF(clusterings) == VECSXP, "scores");
  score_source source = {.x = x, .outputs = Rf_ncols(slopes), .threads = m->threads};
  source.slopes = as_doubles(slopes, (R_xlen_t)x->rows * source.outputs, "slopes");
  if (!Rf_isNull(directions)) {
    require(Rf_isMatrix(directions), "directions");
    source.n_directions = Rf_ncols(directions);
    source.directions =
        as_doubles(directions, (R_xlen_t)design_inputs(x) * source.n_directions, "directions");
    require(source.n_directions > 0, "directions");
  }
  const double length = (double)score_inputs(&source) * source.outputs;
  require(length > 0 && length < INT_MAX, "scores");

  const int count = LENGTH(clusterings);
  clustering *const own = SCRATCH(clustering, count);
  SEXP result = PROTECT(Rf_allocVector(VECSXP, count));
  for (int k = 0; k < count; k++) {
    const char *names[] = {"meat", "shared", ""};
    SET_VECTOR_ELT(result, k, Rf_mkNamed(VECSXP, names));
    own[k] = unpack_clustering(VECTOR_ELT(clusterings, k), &source, VECTOR_ELT(result, k));
  }
  sum_scores(&source, own, count);
  UNPROTECT(1);
  return result;
}

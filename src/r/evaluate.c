/* Single passes of a model, and what inference makes of them. */
#include "../data/cross.h"
#include "../kernels/scratch.h"
#include "../linalg/cholesky.h"
#include "../model/pass.h"
#include "entries.h"
#include "unpack.h"

#include <math.h>

/* R numbers rows from one; NULL is all of them. */
static selection get_rows(SEXP given, int all) {
  if (Rf_isNull(given)) return (selection){.count = all};
  const int *const rows = as_integers(given, ANY_LENGTH, "rows");
  const int count = LENGTH(given);
  int *const places = SCRATCH(int, count);
  for (int i = 0; i < count; i++) {
    require(rows[i] >= 1 && rows[i] <= all, "rows");
    places[i] = rows[i] - 1;
  }
  return (selection){.places = places, .count = count};
}

static double *new_doubles(SEXP list, int position, R_xlen_t length) {
  return REAL(new_element(list, position, REALSXP, length));
}

/* `wanted` may hold rows, gradient, hessian (TRUE, or the share of the rows to use), probes,
 * anchor, negligible, barrier and seed. */
SEXP evaluate_model(SEXP spec, SEXP par, SEXP wanted) {
  enum { VALUE, DISPERSION, READ, GRADIENT, CURVATURE, CURVATURE_FALL };
  const char *names[] = {"value",     "dispersion",     "read", "gradient",
                         "curvature", "curvature_fall", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const model *const m = unpack_model(spec);
  const R_xlen_t n_par = m->shape.n_par;
  require(m->loss, "loss");
  const selection rows = get_rows(field(wanted, "rows"), m->x.rows);
  request r = {.par = as_doubles(par, n_par, "par"),
               .hessian_share = get_number(wanted, "hessian")};
  if (get_flag(wanted, "gradient")) r.gradient = new_doubles(result, GRADIENT, n_par);
  if (r.hessian_share > 0)
    r.curvature = new_doubles(result, CURVATURE, curvature_length(&m->shape));
  if (!Rf_isNull(field(wanted, "probes"))) {
    require(m->shape.n_layers == 1 && m->shape.form < CURVATURE_KRONECKER, "probes");
    r.probes = get_doubles(wanted, "probes", N_PROBES * n_par);
  }
  if (!Rf_isNull(field(wanted, "anchor"))) {
    require(m->shape.n_layers == 1, "anchor");
    r.anchor = get_doubles(wanted, "anchor", n_par);
    r.negligible = get_number(wanted, "negligible");
  }
  r.barrier = fmax(get_number(wanted, "barrier"), 0);
  const uint64_t seed = (uint64_t)fmin(fmax(get_number(wanted, "seed"), 0), 0x1p53);

  const totals sums = run_pass(pass_engine_new(m), rows, &r, seed, NULL);
  *new_doubles(result, VALUE, 1) = sums.value;
  *new_doubles(result, DISPERSION, 1) = sums.dispersion;
  *new_doubles(result, CURVATURE_FALL, 1) = sums.curvature_fall;
  *new_doubles(result, READ, 1) = rows.count;
  UNPROTECT(1);
  return result;
}

SEXP model_eta(SEXP spec, SEXP par) {
  const model *const m = unpack_model(spec);
  const request wanted = {.par = as_doubles(par, m->shape.n_par, "coefficients")};
  SEXP eta = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)m->x.rows * model_outputs(m)));
  run_pass(pass_engine_new(m), (selection){.count = m->x.rows}, &wanted, 0, REAL(eta));
  UNPROTECT(1);
  return eta;
}

/* X'V, where V is a matrix with a row for each of the design's and a column for each output. */
SEXP cross_inputs(SEXP spec, SEXP values) {
  const model *const m = unpack_model(spec);
  const design *const x = &m->x;
  const int outputs = model_outputs(m);
  const double *const v = as_doubles(values, (R_xlen_t)x->rows * outputs, "values");
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, design_inputs(x), outputs));
  cross_rows(x, v, outputs, REAL(result));
  UNPROTECT(1);
  return result;
}

/* A matrix X for which X'X is the inverse; NULL if the matrix is not finite. */
SEXP inverse_root(SEXP matrix) {
  require(Rf_isMatrix(matrix), "matrix");
  const int size = Rf_nrows(matrix);
  cholesky factor = cholesky_new((matrix_shape){size, false});
  const double *const values = as_doubles(matrix, matrix_length(factor.shape), "matrix");
  if (!cholesky_factor(&factor, values, NULL)) return R_NilValue;
  SEXP root = PROTECT(Rf_allocMatrix(REALSXP, size, size));
  cholesky_inverse_root(&factor, REAL(root));
  UNPROTECT(1);
  return root;
}

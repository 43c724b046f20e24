#include "points.h"
#include "../linalg/vector.h"
#include "entries.h"

enum { INDEX, VALUE, LOSS, CONVERGED };

/* Gives a point the numbers and values of the parameters that are not zero. */
static void set_entries(SEXP point, const double *par, int n_par) {
  int count = 0;
  for (int j = 0; j < n_par; j++) count += par[j] != 0;
  int *index = INTEGER(new_element(point, INDEX, INTSXP, count));
  double *value = REAL(new_element(point, VALUE, REALSXP, count));
  for (int j = 0; j < n_par; j++) {
    if (par[j] == 0) continue;
    *index++ = j + 1;
    *value++ = par[j];
  }
}

SEXP new_point(const double *par, int n_par, double loss, bool converged) {
  const char *names[] = {"index", "value", "loss", "converged", ""};
  SEXP point = PROTECT(Rf_mkNamed(VECSXP, names));
  set_entries(point, par, n_par);
  SET_VECTOR_ELT(point, LOSS, Rf_ScalarReal(loss));
  SET_VECTOR_ELT(point, CONVERGED, Rf_ScalarLogical(converged));
  UNPROTECT(1);
  return point;
}

/* A point for each column of `par`. */
SEXP as_points(SEXP par, SEXP losses, SEXP converged) {
  require(Rf_isMatrix(par), "par");
  const R_xlen_t n_par = Rf_nrows(par), count = Rf_ncols(par);
  const double *const values = as_doubles(par, n_par * count, "par");
  const double *const loss = as_doubles(losses, count, "losses");
  const int *const solved = as_integers(converged, count, "converged");
  SEXP points = PROTECT(Rf_allocVector(VECSXP, count));
  for (R_xlen_t k = 0; k < count; k++) {
    SET_VECTOR_ELT(points, k, new_point(values + k * n_par, (int)n_par, loss[k], solved[k] > 0));
  }
  UNPROTECT(1);
  return points;
}

/* The entries of some points on the user's scale, for a model with one output. `inputs` has each
 * input's `multiplier` and `centre`, and its `place` for the user. Any intercept is the first. */
SEXP unscale_points(SEXP points, SEXP inputs) {
  const char *names[] = {"index", "value", ""};
  const int *const place = get_integers(inputs, "place", ANY_LENGTH);
  const int size = LENGTH(field(inputs, "place"));
  const double *const multiplier = get_doubles(inputs, "multiplier", size);
  const double *const centre = get_doubles(inputs, "centre", size);
  for (int j = 0; j < size; j++) require(place[j] >= 1 && place[j] <= size, "place");
  require(TYPEOF(points) == VECSXP, "points");
  double *const par = new_vector(size);
  SEXP result = PROTECT(Rf_allocVector(VECSXP, XLENGTH(points)));
  for (R_xlen_t k = 0; k < XLENGTH(points); k++) {
    SEXP point = VECTOR_ELT(points, k);
    const int *const index = get_integers(point, "index", ANY_LENGTH);
    const R_xlen_t count = XLENGTH(field(point, "index"));
    const double *const value = get_doubles(point, "value", count);
    long double mean_effect = 0;
    clear(size, par);
    for (R_xlen_t e = 0; e < count; e++) {
      require(index[e] >= 1 && index[e] <= size, "index");
      const int j = index[e] - 1;
      par[place[j] - 1] = value[e] * multiplier[j];
      mean_effect += par[place[j] - 1] * centre[j];
    }
    par[0] -= (double)mean_effect;
    SET_VECTOR_ELT(result, k, Rf_mkNamed(VECSXP, names));
    set_entries(VECTOR_ELT(result, k), par, size);
  }
  UNPROTECT(1);
  return result;
}

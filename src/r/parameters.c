/* Entry points for the derivatives in a family's own parameters. `rows` has `eta` and `y`, and may
 * have `weights`. A row of weight zero adds nothing, whatever it holds. */
#include "../kernels/scratch.h"
#include "../linalg/vector.h"
#include "../model/parameter_terms.h"
#include "entries.h"
#include "unpack.h"

#include <limits.h>

typedef struct {
  int count;
  const double *eta;
  column y, weights;
} row_values;

static row_values unpack_row_values(SEXP rows) {
  require(Rf_xlength(field(rows, "eta")) < INT_MAX, "eta");
  const int count = Rf_length(field(rows, "eta"));
  const row_values own = {count, get_doubles(rows, "eta", count),
                          unpack_vector(field(rows, "y"), count, "y"),
                          unpack_vector(field(rows, "weights"), count, "weights")};
  require(column_present(&own.y), "y");
  return own;
}

/* An absent column reads as ones. */
static double value_at(const column *x, int i) {
  return x->doubles ? x->doubles[i] : x->integers ? x->integers[i] : 1;
}

static double *new_zeros(SEXP list, int position, int rows, int columns) {
  SET_VECTOR_ELT(list, position, Rf_allocMatrix(REALSXP, rows, columns));
  double *const values = REAL(VECTOR_ELT(list, position));
  clear((ptrdiff_t)rows * columns, values);
  return values;
}

static void add_weighted(interval_terms *sum, double weight, interval_terms row) {
  sum->value += weight * row.value;
  sum->lower += weight * row.lower;
  sum->upper += weight * row.upper;
  sum->lower_shift += weight * row.lower_shift;
  sum->upper_shift += weight * row.upper_shift;
  sum->coupling += weight * row.coupling;
}

/* Threshold k is the upper end of class k and the lower end of the next, so the Hessian is
 * tridiagonal. */
static void join_classes(const interval_terms *sums, ptrdiff_t size, double *gradient,
                         double *hessian) {
  for (ptrdiff_t k = 0; k < size; k++) {
    const interval_terms below = sums[k], above = sums[k + 1];
    gradient[k] = below.upper + above.lower;
    hessian[k * size + k] = below.upper_shift + below.coupling + above.lower_shift + above.coupling;
    if (k > 0) hessian[k * size + k - 1] = hessian[(k - 1) * size + k] = -below.coupling;
  }
}

/* The summed loss of an ordinal model, with its `gradient` and `hessian` in the thresholds. If
 * `options` asks for them `by_row`, there are also each row's weighted derivatives: its `curvature`
 * in eta, and a matrix `mixed` of its slope in eta and that slope's derivative in each threshold.
 */
SEXP threshold_terms(SEXP rows, SEXP zeta, SEXP options) {
  enum { VALUE, GRADIENT, HESSIAN, CURVATURE, MIXED };
  const char *names[] = {"value", "gradient", "hessian", "curvature", "mixed", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const row_values r = unpack_row_values(rows);
  const double *const ends = as_doubles(zeta, ANY_LENGTH, "thresholds");
  const int size = LENGTH(zeta);
  const bool probit = get_flag(options, "probit"), by_row = get_flag(options, "by_row");
  class_interval *const classes = SCRATCH(class_interval, size + 1);
  interval_terms *const sums = SCRATCH(interval_terms, size + 1);
  for (int k = 0; k <= size; k++) {
    classes[k] = class_interval_new(k > 0 ? ends[k - 1] : -INFINITY, k < size ? ends[k] : INFINITY);
    sums[k] = (interval_terms){0};
  }
  double *const curvature = by_row ? new_zeros(result, CURVATURE, r.count, 1) : NULL;
  double *const mixed = by_row ? new_zeros(result, MIXED, r.count, size + 1) : NULL;
  for (int i = 0; i < r.count; i++) {
    const double weight = value_at(&r.weights, i), y = value_at(&r.y, i);
    if (!(weight > 0)) continue;
    require(y >= 0 && y <= size, "y");
    const ptrdiff_t k = (ptrdiff_t)y;
    const interval_terms row =
        (probit ? probit_interval_terms : logit_interval_terms)(classes + k, r.eta[i]);
    add_weighted(sums + k, weight, row);
    if (!by_row) continue;
    curvature[i] = weight * fmax(row.lower_shift + row.upper_shift, 0);
    mixed[i] = -weight * (row.lower + row.upper);
    if (k > 0) mixed[k * r.count + i] = -weight * row.lower_shift;
    if (k < size) mixed[(k + 1) * r.count + i] = -weight * row.upper_shift;
  }
  double *const value = REAL(new_element(result, VALUE, REALSXP, 1));
  *value = 0;
  for (int k = 0; k <= size; k++) *value += sums[k].value;
  join_classes(sums, size, REAL(new_element(result, GRADIENT, REALSXP, size)),
               new_zeros(result, HESSIAN, size, size));
  UNPROTECT(1);
  return result;
}

static void add_terms(double sums[3], double weight, theta_terms row) {
  sums[0] += weight * row.value;
  sums[1] += weight * row.slope;
  sums[2] += weight * row.curvature;
}

/* The sums of count_terms() and deviance_terms(): the value, the slope and the curvature. The first
 * is computed once for each small count. */
SEXP theta_sums(SEXP rows, SEXP theta) {
  enum { SMALL_COUNTS = 1024 };
  const row_values r = unpack_row_values(rows);
  const double size = as_number(theta, "theta");
  require(size > 0 && isfinite(size), "theta");
  double sums[3] = {0}, by_count[SMALL_COUNTS] = {0};
  for (int i = 0; i < r.count; i++) {
    const double weight = value_at(&r.weights, i), y = value_at(&r.y, i);
    if (!(weight > 0)) continue;
    require(y >= 0, "y");
    add_terms(sums, weight, deviance_terms(y, r.eta[i], size));
    if (y < SMALL_COUNTS && y == (int)y) {
      by_count[(int)y] += weight;
    } else {
      add_terms(sums, weight, count_terms(y, size));
    }
  }
  for (int y = 1; y < SMALL_COUNTS; y++) {
    if (by_count[y] > 0) add_terms(sums, by_count[y], count_terms(y, size));
  }
  return copy_to_r(sums, 3);
}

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

static int class_of(const row_values *r, int i, int last) {
  const double y = value_at(&r->weights, i) > 0 ? value_at(&r->y, i) : 0;
  require(y >= 0 && y <= last, "y");
  return (int)y;
}

static double *new_zeros(SEXP list, int position, int rows, int columns) {
  SET_VECTOR_ELT(list, position, Rf_allocMatrix(REALSXP, rows, columns));
  double *const values = REAL(VECTOR_ELT(list, position));
  clear((ptrdiff_t)rows * columns, values);
  return values;
}

static interval_terms weighted(double weight, interval_terms row) {
  return (interval_terms){weight * row.value,       weight * row.lower,
                          weight * row.upper,       weight * row.lower_shift,
                          weight * row.upper_shift, weight * row.coupling};
}

static void add_interval(interval_terms *sum, interval_terms row) {
  sum->value += row.value;
  sum->lower += row.lower;
  sum->upper += row.upper;
  sum->lower_shift += row.lower_shift;
  sum->upper_shift += row.upper_shift;
  sum->coupling += row.coupling;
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

typedef enum { SUMS_ONLY, CURVATURE, SLOPES, SCORES } row_output;

/* Writes the row of class k, whose entries lie `stride` apart.
 *
 *   CURVATURE  the second derivative in eta
 *   SLOPES     the slope in eta, and its derivative in each threshold after the first
 *   SCORES     the log-likelihood's slopes in eta and in every threshold
 */
static void write_row(row_output wanted, interval_terms row, ptrdiff_t k, int size, double *out,
                      ptrdiff_t stride) {
  if (wanted == CURVATURE) {
    *out = fmax(row.lower_shift + row.upper_shift, 0);
  } else if (wanted == SLOPES) {
    /* An end that has no column writes to the first, which is filled in last. */
    out[(k > 1 ? k - 1 : 0) * stride] = -row.lower_shift;
    out[(k < size ? k : 0) * stride] = -row.upper_shift;
    *out = -(row.lower + row.upper);
  } else {
    *out = row.lower + row.upper;
    if (k > 0) out[k * stride] = -row.lower;
    if (k < size) out[(k + 1) * stride] = -row.upper;
  }
}

/* The summed loss of an ordinal model, with its `gradient` and `hessian` in the thresholds, and the
 * weighted derivatives `by_row` that are wanted. */
SEXP threshold_terms(SEXP rows, SEXP zeta, SEXP options) {
  enum { VALUE, GRADIENT, HESSIAN, BY_ROW };
  static const char *const outputs[] = {"sums", "curvature", "slopes", "scores", NULL};
  const char *names[] = {"value", "gradient", "hessian", "by_row", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const row_values r = unpack_row_values(rows);
  const double *const ends = as_doubles(zeta, ANY_LENGTH, "thresholds");
  const int size = LENGTH(zeta);
  const bool probit = get_flag(options, "probit");
  const row_output wanted = (row_output)get_choice(options, "wanted", outputs);
  require(size > 0, "thresholds");
  class_interval *const classes = SCRATCH(class_interval, size + 1);
  interval_terms *const sums = SCRATCH(interval_terms, size + 1);
  for (int k = 0; k <= size; k++) {
    classes[k] = class_interval_new(k > 0 ? ends[k - 1] : -INFINITY, k < size ? ends[k] : INFINITY);
    sums[k] = (interval_terms){0};
  }
  const int columns = wanted == CURVATURE ? 1 : size + (wanted == SCORES);
  double *const by_row = wanted == SUMS_ONLY ? NULL : new_zeros(result, BY_ROW, r.count, columns);
  for (int first = 0; first < r.count; first += INTERVAL_ROWS) {
    const int count = r.count - first < INTERVAL_ROWS ? r.count - first : INTERVAL_ROWS;
    const class_interval *own[INTERVAL_ROWS];
    interval_terms terms[INTERVAL_ROWS];
    for (int i = 0; i < count; i++) own[i] = classes + class_of(&r, first + i, size);
    (probit ? probit_interval_terms : logit_interval_terms)(count, own, r.eta + first, terms);
    for (int i = 0; i < count; i++) {
      const double weight = value_at(&r.weights, first + i);
      if (!(weight > 0)) continue;
      const ptrdiff_t k = own[i] - classes;
      const interval_terms row = weighted(weight, terms[i]);
      add_interval(sums + k, row);
      if (by_row) write_row(wanted, row, k, size, by_row + first + i, r.count);
    }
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

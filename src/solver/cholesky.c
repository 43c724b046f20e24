#include "cholesky.h"
#include "vector.h"

#include <R_ext/BLAS.h>
#include <R_ext/Lapack.h>
#include <R_ext/Utils.h>

static const int STEP = 1;
static const double ONE = 1, MINUS_ONE = -1, ZERO = 0, LEAST_JITTER = 1e-15;

cholesky cholesky_new(matrix_shape shape) {
  return (cholesky){shape, new_vector(matrix_length(shape))};
}

static double *diagonal_entry(const cholesky *c, ptrdiff_t j) {
  return c->root + (c->shape.diagonal ? j : j * c->shape.size + j);
}

/* A panel at a time, so that a large matrix can be interrupted. */
static bool factor_in_place(int size, double *a) {
  enum { PANEL = 192 };
  for (int first = 0; first < size; first += PANEL) {
    const int width = size - first < PANEL ? size - first : PANEL, rest = size - first - width;
    double *const corner = a + (ptrdiff_t)first * size + first;
    int failed = 0;
    F77_CALL(dpotrf)("U", &width, corner, &size, &failed FCONE);
    if (failed) return false;
    if (rest == 0) break;
    double *const beside = corner + (ptrdiff_t)width * size;
    F77_CALL(dtrsm)
    ("L", "U", "T", "N", &width, &rest, &ONE, corner, &size, beside, &size FCONE FCONE FCONE FCONE);
    F77_CALL(dsyrk)
    ("U", "T", &rest, &width, &MINUS_ONE, beside, &size, &ONE, beside + width, &size FCONE FCONE);
    R_CheckUserInterrupt();
  }
  return true;
}

static bool try_factor(cholesky *c, const double *matrix, const double *extra, double jitter) {
  copy(matrix_length(c->shape), matrix, c->root);
  for (int j = 0; j < c->shape.size; j++) {
    double *const entry = diagonal_entry(c, j);
    const double total = *entry + extra[j];
    if (!isfinite(total)) return false;
    *entry = total > 1e-290 ? total * (1 + jitter) : 1;
    if (c->shape.diagonal) *entry = sqrt(*entry);
  }
  return c->shape.diagonal || factor_in_place(c->shape.size, c->root);
}

void cholesky_factor(cholesky *c, const double *matrix, const double *extra) {
  for (int attempt = 0; attempt < 9; attempt++) {
    if (try_factor(c, matrix, extra, LEAST_JITTER * pow(100, attempt))) return;
  }
  memset(c->root, 0, (size_t)matrix_length(c->shape) * sizeof(double));
  for (int j = 0; j < c->shape.size; j++) *diagonal_entry(c, j) = 1;
}

static void solve_triangle(const cholesky *c, const char *transpose, double *x) {
  const int size = c->shape.size;
  if (!c->shape.diagonal) {
    F77_CALL(dtrsv)("U", transpose, "N", &size, c->root, &size, x, &STEP FCONE FCONE FCONE);
    return;
  }
  for (int j = 0; j < size; j++) x[j] /= c->root[j];
}

void cholesky_colour(const cholesky *c, double *x) { solve_triangle(c, "N", x); }

void cholesky_solve(const cholesky *c, double *x) {
  solve_triangle(c, "T", x);
  solve_triangle(c, "N", x);
}

void cholesky_invert(cholesky *c) {
  const int size = c->shape.size;
  int failed = 0; /* it cannot, as the diagonal is positive */
  if (!c->shape.diagonal) F77_CALL(dpotri)("U", &size, c->root, &size, &failed FCONE);
  for (int j = 0; c->shape.diagonal && j < size; j++) c->root[j] = 1 / (c->root[j] * c->root[j]);
}

double inverse_diagonal(const cholesky *inverted, int j) { return *diagonal_entry(inverted, j); }

static void multiply(const cholesky *inverted, bool on_left, int rows, int columns, const double *x,
                     double *out) {
  if (!inverted->shape.diagonal) {
    F77_CALL(dsymm)
    (on_left ? "L" : "R", "U", &rows, &columns, &ONE, inverted->root, &inverted->shape.size, x,
     &rows, &ZERO, out, &rows FCONE FCONE);
    return;
  }
  for (ptrdiff_t k = 0; k < columns; k++) {
    for (ptrdiff_t j = 0; j < rows; j++) {
      out[k * rows + j] = x[k * rows + j] * inverted->root[on_left ? j : k];
    }
  }
}

void multiply_inverses(const cholesky *left, const cholesky *right, double *x, double *out) {
  const int rows = left->shape.size, columns = right->shape.size;
  multiply(left, true, rows, columns, x, out);
  copy((ptrdiff_t)rows * columns, out, x);
  multiply(right, false, rows, columns, x, out);
}

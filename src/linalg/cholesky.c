#include "cholesky.h"
#include "product.h"
#include "triangle.h"
#include "vector.h"

#include <R_ext/BLAS.h>

static const double LEAST_JITTER = 1e-15;

cholesky cholesky_new(matrix_shape shape) {
  return (cholesky){shape, new_vector(matrix_length(shape))};
}

static double *diagonal_entry(const cholesky *c, ptrdiff_t j) {
  return c->root + (c->shape.diagonal ? j : j * c->shape.size + j);
}

static bool try_factor(cholesky *c, const double *matrix, const double *extra, double jitter) {
  copy(matrix_length(c->shape), matrix, c->root);
  for (int j = 0; j < c->shape.size; j++) {
    double *const entry = diagonal_entry(c, j);
    const double total = *entry + (extra ? extra[j] : 0);
    if (!isfinite(total)) return false;
    *entry = total > 1e-290 ? total * (1 + jitter) : 1;
    if (c->shape.diagonal) *entry = sqrt(*entry);
  }
  if (c->shape.diagonal || c->shape.size == 0) return true;
  return current_triangle_routines()->factor(c->shape.size, c->root);
}

bool cholesky_factor(cholesky *c, const double *matrix, const double *extra) {
  for (int attempt = 0; attempt < 9; attempt++) {
    if (try_factor(c, matrix, extra, LEAST_JITTER * pow(100, attempt))) return true;
  }
  clear(matrix_length(c->shape), c->root);
  for (int j = 0; j < c->shape.size; j++) *diagonal_entry(c, j) = 1;
  return false;
}

static void solve_triangle(const cholesky *c, const char *transpose, double *x) {
  const int size = c->shape.size, step = 1;
  if (!c->shape.diagonal) {
    F77_CALL(dtrsv)("U", transpose, "N", &size, c->root, &size, x, &step FCONE FCONE FCONE);
    return;
  }
  for (int j = 0; j < size; j++) x[j] /= c->root[j];
}

void cholesky_colour(const cholesky *c, double *x) { solve_triangle(c, "N", x); }

void cholesky_solve(const cholesky *c, double *x) {
  solve_triangle(c, "T", x);
  solve_triangle(c, "N", x);
}

void cholesky_inverse_root(const cholesky *c, double *out) {
  if (c->shape.size > 0) current_triangle_routines()->inverse_root(c->shape.size, c->root, out);
}

void cholesky_invert(cholesky *c, double *work) {
  const int size = c->shape.size;
  if (c->shape.diagonal || size == 0) {
    for (int j = 0; j < size; j++) c->root[j] = 1 / (c->root[j] * c->root[j]);
    return;
  }
  current_triangle_routines()->invert(size, c->root, work);
  for (ptrdiff_t j = 0; j < size; j++) {
    for (ptrdiff_t i = 0; i < j; i++) c->root[i * size + j] = c->root[j * size + i];
  }
}

static void multiply(const cholesky *inverted, bool on_left, int rows, int columns, matrix_view x,
                     matrix_view out, int threads) {
  const matrix_view inverse = {inverted->root, inverted->shape.size};
  if (!inverted->shape.diagonal) {
    multiply_matrices(rows, columns, inverse.stride, on_left ? inverse : x, on_left ? x : inverse,
                      out, threads);
    return;
  }
  for (int k = 0; k < columns; k++) {
    for (int j = 0; j < rows; j++) {
      *view_at(out, j, k).values = *view_at(x, j, k).values * inverse.values[on_left ? j : k];
    }
  }
}

void multiply_inverses(const cholesky *left, const cholesky *right, double *x, double *work,
                       int threads) {
  const int rows = left->shape.size, columns = right->shape.size;
  multiply(left, true, rows, columns, (matrix_view){x, rows}, (matrix_view){work, rows}, threads);
  multiply(right, false, rows, columns, (matrix_view){work, rows}, (matrix_view){x, rows}, threads);
}

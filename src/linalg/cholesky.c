#include "cholesky.h"
#include "vector.h"

#include <R_ext/BLAS.h>
#include <R_ext/Utils.h>

enum { PANEL = 32, BLOCK = 64 };
static const double LEAST_JITTER = 1e-15;

typedef struct {
  double *values;
  int stride;
} view;

static view at(view x, ptrdiff_t row, ptrdiff_t column) {
  return (view){x.values + column * x.stride + row, x.stride};
}

static int smaller(int a, int b) { return a < b ? a : b; }

/* c += sign * a b, or with `transposed` a'b.
 *
 * Each call of the BLAS is too small for it to start threads. They would spin beside the threads of
 * a pass, which makes a fit on two cores several times slower. */
static void add_product(bool transposed, int rows, int columns, int depth, double sign, view a,
                        view b, view c) {
  const double one = 1;
  for (int j = 0; j < columns; j += BLOCK) {
    for (int i = 0; i < rows; i += BLOCK) {
      for (int k = 0; k < depth; k += BLOCK) {
        const int m = smaller(BLOCK, rows - i), n = smaller(BLOCK, columns - j);
        const int inner = smaller(BLOCK, depth - k);
        F77_CALL(dgemm)
        (transposed ? "T" : "N", "N", &m, &n, &inner, &sign,
         (transposed ? at(a, k, i) : at(a, i, k)).values, &a.stride, at(b, k, j).values, &b.stride,
         &one, at(c, i, j).values, &c.stride FCONE FCONE);
      }
    }
  }
}

/* Row `i` of the solution of R'X = B, for a small triangle R, given the rows above it. */
static void substitute(view r, int i, int columns, view b) {
  const double *const above = at(r, 0, i).values, pivot = 1 / above[i];
  int j = 0;
  for (; j + 4 <= columns; j += 4) { /* the sums are short, so four run side by side */
    double *const x = at(b, 0, j).values, *const y = x + b.stride;
    double *const z = y + b.stride, *const w = z + b.stride;
    double left[4] = {x[i], y[i], z[i], w[i]};
    for (int k = 0; k < i; k++) {
      left[0] -= above[k] * x[k];
      left[1] -= above[k] * y[k];
      left[2] -= above[k] * z[k];
      left[3] -= above[k] * w[k];
    }
    for (int k = 0; k < 4; k++) *at(b, i, j + k).values = left[k] * pivot;
  }
  for (; j < columns; j++) {
    double *const x = at(b, 0, j).values;
    x[i] = (x[i] - dot(i, above, x)) * pivot;
  }
}

static bool factor_in_place(int size, view a) {
  for (int first = 0; first < size; first += PANEL) {
    const int width = smaller(PANEL, size - first), next = first + width;
    for (int i = 0; i < width; i++) {
      double *const column = at(a, first, first + i).values;
      column[i] = sqrt(column[i] - dot(i, column, column));
      if (!(column[i] > 0)) return false;
      substitute(at(a, first, first), i, size - first - i - 1,
                 at(a, first, smaller(first + i + 1, size - 1)));
    }
    for (int j = next; j < size; j += BLOCK) {
      const int columns = smaller(BLOCK, size - j);
      add_product(true, j + columns - next, columns, width, -1, at(a, first, next), at(a, first, j),
                  at(a, next, j));
    }
    R_CheckUserInterrupt();
  }
  return true;
}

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
  return c->shape.diagonal || factor_in_place(c->shape.size, (view){c->root, c->shape.size});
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
  const int size = c->shape.size;
  const view r = {c->root, size}, x = {out, size};
  clear(matrix_length(c->shape), out);
  for (int j = 0; j < size; j++) *at(x, j, j).values = 1;
  for (int first = 0; first < size; first += PANEL) {
    const int width = smaller(PANEL, size - first), next = first + width;
    for (int i = 0; i < width; i++)
      substitute(at(r, first, first), i, first + i + 1, at(x, first, 0));
    if (next == size) break;
    add_product(true, size - next, next, width, -1, at(r, first, next), at(x, first, 0),
                at(x, next, 0));
    R_CheckUserInterrupt();
  }
}

void cholesky_invert(cholesky *c, double *work) {
  const int size = c->shape.size;
  if (c->shape.diagonal) {
    for (int j = 0; j < size; j++) c->root[j] = 1 / (c->root[j] * c->root[j]);
    return;
  }
  const view x = {work, size}, inverse = {c->root, size};
  cholesky_inverse_root(c, work);
  clear(matrix_length(c->shape), c->root);
  for (int j = 0; j < size; j += BLOCK) {
    const int columns = smaller(BLOCK, size - j);
    add_product(true, j + columns, columns, size - j, 1, at(x, j, 0), at(x, j, j),
                at(inverse, 0, j));
  }
  for (int j = 0; j < size; j++) {
    for (int i = 0; i < j; i++) *at(inverse, j, i).values = *at(inverse, i, j).values;
  }
}

static void multiply(const cholesky *inverted, bool on_left, int rows, int columns, view x,
                     view out) {
  const view inverse = {inverted->root, inverted->shape.size};
  if (!inverted->shape.diagonal) {
    clear((ptrdiff_t)rows * columns, out.values);
    add_product(false, rows, columns, inverse.stride, 1, on_left ? inverse : x,
                on_left ? x : inverse, out);
    return;
  }
  for (int k = 0; k < columns; k++) {
    for (int j = 0; j < rows; j++)
      *at(out, j, k).values = *at(x, j, k).values * inverse.values[on_left ? j : k];
  }
}

void multiply_inverses(const cholesky *left, const cholesky *right, double *x, double *work) {
  const int rows = left->shape.size, columns = right->shape.size;
  multiply(left, true, rows, columns, (view){x, rows}, (view){work, rows});
  multiply(right, false, rows, columns, (view){work, rows}, (view){x, rows});
}

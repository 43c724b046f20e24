/* New rows are a bordering: with the new columns (B, C), they are (L^-1 B)' and the factor of
 * C - (L^-1 B)'(L^-1 B). Once a row is removed, its column is rotated into the later columns. */
#include "updatable.h"
#include "../kernels/scratch.h"
#include "product.h"
#include "vector.h"

/* The columns that a solve takes at once; the rows that one reading of the factor can remove; and
 * the largest triangle that is not split in two. */
enum { ABREAST = 4, MOST_REMOVED = 16, SMALL_TRIANGLE = 16, FIRST_ROOM = 120 };

/* A pivot that is below zero by this share of its diagonal is not rounding. */
static const double INDEFINITE = 1e-4;

static int smaller(int a, int b) { return a < b ? a : b; }

static double *entry(const updatable *f, ptrdiff_t row, ptrdiff_t column) {
  return f->lower + column * f->room + row;
}

updatable updatable_new(int most) {
  return (updatable){.loops = current_coordinate_loops(), .most = most};
}

/* R frees the old room only when the call ends, so the room doubles. It is odd, so that the
 * entries of a row do not compete for one set of the cache. */
static void reserve(updatable *f, int size) {
  if (size <= f->room) return;
  const updatable old = *f;
  f->room = smaller(f->most, size < FIRST_ROOM ? FIRST_ROOM : 2 * size) | 1;
  f->lower = new_vector((ptrdiff_t)f->room * f->room);
  f->spare = new_vector((ptrdiff_t)f->room * MOST_REMOVED);
  for (int j = 0; j < f->size; j++) copy(f->size - j, entry(&old, j, j), entry(f, j, j));
}

/* Forward substitution within the triangle of the rows and columns [first, end). */
static void substitute(const updatable *f, int first, int end, double *x) {
  for (int j = first; j < end; j++) {
    const double *const own = entry(f, 0, j);
    const double value = x[j] /= own[j];
    for (int i = j + 1; i < end; i++) x[i] -= value * own[i];
  }
}

void updatable_forward(const updatable *f, double *x) {
  for (int j = 0; j < f->size; j += ABREAST) {
    const int end = smaller(j + ABREAST, f->size);
    substitute(f, j, end, x);
    const double *below[ABREAST];
    double by[ABREAST];
    for (int k = j; k < end; k++) {
      below[k - j] = entry(f, end, k);
      by[k - j] = -x[k];
    }
    f->loops->add_many(f->size - end, end - j, below, by, x + end);
  }
}

void updatable_backward(const updatable *f, double *x) {
  for (int end = f->size; end > 0; end -= ABREAST) {
    const int first = end - smaller(ABREAST, end);
    const double *below[ABREAST];
    double known[ABREAST];
    for (int k = first; k < end; k++) below[k - first] = entry(f, end, k);
    f->loops->dot_many(f->size - end, end - first, below, x + end, known);
    for (int k = end - 1; k >= first; k--) {
      const double *const own = entry(f, 0, k);
      double left = x[k] - known[k - first];
      for (int i = k + 1; i < end; i++) left -= own[i] * x[i];
      x[k] = left / own[k];
    }
  }
}

/* B = L^-1 B. Once 2^k small triangles are solved, their rows are taken out of the next 2^k. This
 * is the order of recursive halving, which leaves nearly all the work to large matrix products. */
static void forward_many(const updatable *f, int width, matrix_view b) {
  for (int done = 1, first = 0; first < f->size; done++, first += SMALL_TRIANGLE) {
    const int end = smaller(first + SMALL_TRIANGLE, f->size),
              span = SMALL_TRIANGLE * (done & -done);
    for (int k = 0; k < width; k++) substitute(f, first, end, view_at(b, 0, k).values);
    if (end == f->size) break;
    add_product(false, smaller(span, f->size - end), width, span, -1,
                (matrix_view){entry(f, end, end - span), f->room}, view_at(b, end - span, 0),
                view_at(b, end, 0));
  }
}

bool updatable_append(updatable *f, int width, double *block, double jitter) {
  const int old = f->size, size = old + width;
  reserve(f, size);
  const matrix_view b = {block, size};
  double *const diagonal = f->spare;
  for (int k = 0; k < width; k++) diagonal[k] = *view_at(b, old + k, k).values;
  if (width >= ABREAST) forward_many(f, width, b);
  for (int k = 0; width < ABREAST && k < width; k++) updatable_forward(f, view_at(b, 0, k).values);
  add_product(true, width, width, old, -1, b, b, view_at(b, old, 0));
  for (int j = 0; j < old; j++) {
    for (int k = 0; k < width; k++) *entry(f, old + k, j) = *view_at(b, j, k).values;
  }

  bool definite = true;
  for (int k = 0, j = old; k < width; k++, j++) {
    double *const own = entry(f, j, j);
    copy(size - j, view_at(b, j, k).values, own);
    for (int i = old; i < j; i += ABREAST) {
      const int count = smaller(ABREAST, j - i);
      const double *earlier[ABREAST];
      double by[ABREAST];
      for (int c = 0; c < count; c++) by[c] = -*(earlier[c] = entry(f, j, i + c));
      f->loops->add_many(size - j, count, earlier, by, own);
    }
    definite &= *own >= -INDEFINITE * diagonal[k];
    const double pivot = sqrt(fmax(*own, 0) + jitter * diagonal[k]);
    scale(size - j, 1 / pivot, own);
    *own = pivot;
  }
  f->size = size;
  return definite;
}

/* Copies the rows of a column from `first` on to `to`, without the listed ones. */
static void close_up(const double *from, int first, int size, const int *rows, int count,
                     double *to) {
  for (int k = 0; k <= count; k++) {
    const int end = k < count ? rows[k] : size;
    if (to != from + first) memmove(to, from + first, (size_t)(end - first) * sizeof(double));
    to += end - first;
    first = end + 1;
  }
}

static void remove_some(updatable *f, const int *rows, int count, double *y) {
  const int size = f->size - count;
  double spare_y[MOST_REMOVED];
  for (int j = 0, gone = 0; j < f->size; j++) {
    const int to = j - gone;
    const double own_y = y ? y[j] : 0;
    if (gone < count && rows[gone] == j) {
      close_up(entry(f, 0, j), j, f->size, rows + gone, count - gone,
               f->spare + (ptrdiff_t)gone * f->room + to);
      spare_y[gone++] = own_y;
      continue;
    }
    double *const own = entry(f, to, to), turned = own_y;
    close_up(entry(f, 0, j), j, f->size, rows + gone, count - gone, own);
    for (ptrdiff_t k = 0; k < gone; k++) {
      double *const other = f->spare + k * f->room + to;
      const double length = sqrt(*own * *own + *other * *other);
      const double c = *own / length, s = *other / length, before = turned;
      f->loops->rotate(size - to, c, s, own, other);
      turned = c * before + s * spare_y[k];
      spare_y[k] = c * spare_y[k] - s * before;
    }
    if (y) y[to] = turned;
  }
  f->size = size;
}

void updatable_remove(updatable *f, const int *rows, int count, double *y) {
  for (; count > 0; count -= MOST_REMOVED) {
    const int taken = smaller(count, MOST_REMOVED);
    remove_some(f, rows + count - taken, taken, y);
  }
}

void updatable_add_row(const updatable *f, int row, double a, double *out) {
  for (int j = 0; j <= row; j++) out[j] += a * *entry(f, row, j);
}

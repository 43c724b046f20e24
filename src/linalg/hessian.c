#include "hessian.h"
#include "../kernels/coordinate.h"
#include "../kernels/scratch.h"
#include "vector.h"

typedef struct {
  int size;
  const coordinate_loops *loops;
  const double *values, **columns;
  double *diagonal, *slopes, *work;
} square;

static const double *column_of(const square *s, ptrdiff_t j) { return s->values + j * s->size; }

static void reset(hessian *self) {
  const square *const s = self->data;
  clear(s->size, s->slopes);
}

static void move(hessian *self, int j, double by) {
  const square *const s = self->data;
  s->loops->add(s->size, column_of(s, j), NULL, by, s->slopes);
}

static double slope(const hessian *self, int j) {
  const square *const s = self->data;
  return s->slopes[j];
}

static void times(hessian *self, index_set from, const double *v, index_set to, double *out) {
  const square *const s = self->data;
  for (int a = 0; a < from.count; a++) s->columns[a] = column_of(s, from.index[a]);
  clear(s->size, s->work);
  s->loops->add_many(s->size, from.count, s->columns, v, s->work);
  for (int a = 0; a < to.count; a++) out[a] = s->work[to.index[a]];
}

static void block(hessian *self, const int *listed, int size, int width, double *out) {
  const square *const s = self->data;
  for (int b = size - width; b < size; b++) {
    const double *const own = column_of(s, listed[b]);
    for (int a = 0; a < size; a++) *out++ = own[listed[a]];
  }
}

/* No copy is kept. The matrix changes little, and the factor is rebuilt if its blocks disagree. */
static void anchor(hessian *self) { (void)self; }

static double cost(const hessian *self, int j) {
  (void)j;
  const square *const s = self->data;
  return s->size;
}

hessian matrix_hessian(int size) {
  square *const s = NEW(square);
  *s = (square){.size = size,
                .loops = current_coordinate_loops(),
                .columns = SCRATCH(const double *, size),
                .diagonal = new_vector(size),
                .slopes = new_vector(size),
                .work = new_vector(size)};
  return (hessian){s->diagonal, reset, move, slope, times, block, anchor, size, cost, 0, s};
}

void hessian_read(hessian *h, const double *matrix) {
  square *const s = h->data;
  s->values = matrix;
  for (int j = 0; j < s->size; j++) s->diagonal[j] = fmax(column_of(s, j)[j], 0);
}

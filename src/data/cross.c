#include "cross.h"
#include "../kernels/interrupt.h"
#include "../linalg/vector.h"
#include "tile.h"

/* Copies the values of the tile's rows, from `first` on, and clears each row that has none. */
static void load_values(tile *t, const double *values, int first, int columns, double *out) {
  for (int i = 0; i < t->padded; i++) {
    bool any = false;
    for (ptrdiff_t k = 0; k < columns; k++) {
      const double value = i < t->count ? values[k * t->x->rows + first + i] : 0;
      out[k * t->stride + i] = value;
      any |= value != 0;
    }
    if (!any && i < t->count) tile_clear_row(t, i);
  }
}

void cross_rows(const design *x, const double *values, int columns, double *out) {
  tile t = tile_new(x, tile_capacity((double)columns + dense_inputs(x)));
  double *const own = tile_matrix(&t, columns), *const sums = new_vector(cross_length(x, columns));
  clear(cross_length(x, columns), sums);
  for (int first = 0; first < x->rows; first += t.count) {
    const int left = x->rows - first;
    const row_set rows = {NULL, first, left < t.capacity ? left : t.capacity};
    tile_load(&t, rows, x->dense, rows, false);
    load_values(&t, values, first, columns, own);
    tile_cross(&t, own, columns, sums);
    check_interrupt();
  }
  cross_finish(x, columns, sums, out);
}

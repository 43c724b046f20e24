#include "design.h"
#include "../kernels/scratch.h"

#include <string.h>

sparse_window sparse_window_new(const sparse_block *x, int capacity) {
  sparse_window w = {
      SCRATCH(int, capacity), SCRATCH(int, capacity), x->column, x->value, NULL, NULL};
  if (x->start || x->columns == 0) return w;
  const int room = capacity * x->most_a_row;
  w.column = w.room = SCRATCH(int, room);
  w.value = w.value_room = x->has_values ? SCRATCH(double, room) : NULL;
  return w;
}

void sparse_load(const sparse_block *x, row_set rows, const sparse_window *to) {
  if (x->start) {
    for (int i = 0; i < rows.count; i++) {
      to->begin[i] = x->start[row_at(rows, i)];
      to->end[i] = x->start[row_at(rows, i) + 1];
    }
    return;
  }
  const int most = x->most_a_row;
  for (int i = 0; i < rows.count; i++) to->begin[i] = to->end[i] = i * most;
  for (int k = 0; k < x->n_terms; k++) {
    place_term(&x->terms[k], rows, to->end, to->room, to->value_room);
  }
}

void sparse_copy_row(const sparse_block *x, const sparse_window *from, int row,
                     const sparse_window *to, int at) {
  const int first = from->begin[row], count = from->end[row] - first;
  const int begin = to->begin[at] = x->start ? first : at * x->most_a_row;
  to->end[at] = begin + count;
  if (to->room) memcpy(to->room + begin, from->column + first, (size_t)count * sizeof(int));
  if (to->value_room) {
    memcpy(to->value_room + begin, from->value + first, (size_t)count * sizeof(double));
  }
}

/* Order statistics. R's rPsort() calls a function for each comparison, and is several times slower.
 */
#ifndef SIRTR_KERNELS_SELECT_H
#define SIRTR_KERNELS_SELECT_H

#include <stdbool.h>

/* Moves the values below the pivot, or else those equal to it, to the front, and returns their
 * number. It is Lomuto's partition, without a branch that could be mispredicted. */
static inline int move_to_front(double *values, int count, double pivot, bool equal) {
  int front = 0;
  for (int i = 0; i < count; i++) {
    const double own = values[i];
    values[i] = values[front];
    values[front] = own;
    front += equal ? own == pivot : own < pivot;
  }
  return front;
}

/* The value that would have the index `rank` if they were sorted, by quickselect. They are
 * reordered. With a NaN among them, the result is any one of them. */
static inline double select_rank(double *values, int count, int rank) {
  for (;;) {
    const double pivot = values[count / 2];
    int front = move_to_front(values, count, pivot, false);
    if (rank < front) {
      count = front;
      continue;
    }
    const int ties = move_to_front(values + front, count - front, pivot, true);
    front += ties;
    if (rank < front || ties == 0) return pivot;
    values += front;
    count -= front;
    rank -= front;
  }
}

#endif

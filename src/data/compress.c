#include "compress.h"

#include <R_ext/Utils.h>

static int level_target(const sparse_source *from, int row) {
  const unsigned level = (unsigned)from->codes[row] - 1U;
  return level < (unsigned)from->columns ? from->target[level] : -1;
}

void count_entries(const sparse_source *from, int rows, int *counts) {
  for (int i = 0; from->codes && i < rows; i++) counts[i] += level_target(from, i) >= 0;
  for (int j = 0; from->start && j < from->columns; j++) {
    if (from->target[j] < 0) continue;
    for (int e = from->start[j]; e < from->start[j + 1]; e++) counts[from->row[e]]++;
  }
}

void place_entries(const sparse_source *from, int rows, int *cursor, int *column, double *value) {
  for (int i = 0; from->codes && i < rows; i++) {
    const int target = level_target(from, i);
    if (target < 0) continue;
    if (value) value[cursor[i]] = 1;
    column[cursor[i]++] = target;
  }
  for (int j = 0; from->start && j < from->columns; j++) {
    if (j % 64 == 0) R_CheckUserInterrupt();
    if (from->target[j] < 0) continue;
    for (int e = from->start[j]; e < from->start[j + 1]; e++) {
      const int at = cursor[from->row[e]]++;
      column[at] = from->target[j];
      if (value) value[at] = from->value ? from->value[e] : 1;
    }
  }
}

#include "compress.h"

#include <R_ext/Utils.h>

void count_entries(const sparse_source *from, int *counts) {
  for (int j = 0; j < from->width; j++) {
    const int *const end = from->start + from->within[j];
    for (int e = end[-1]; e < end[0]; e++) counts[from->row[e]]++;
  }
}

void place_entries(const sparse_source *from, int *cursor, int *column, double *value) {
  for (int j = 0; j < from->width; j++) {
    if (j % 64 == 0) R_CheckUserInterrupt();
    const int *const end = from->start + from->within[j];
    for (int e = end[-1]; e < end[0]; e++) {
      const int at = cursor[from->row[e]]++;
      column[at] = from->first + j;
      if (value) value[at] = from->value ? from->value[e] : 1;
    }
  }
}

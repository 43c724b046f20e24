#include "design.h"

#include <limits.h>
#include <math.h>

static void read_levels(const column *x, row_set rows, double centre, double multiplier,
                        double *out) {
  for (int i = 0; i < rows.count; i++) {
    const unsigned level = (unsigned)x->integers[row_at(rows, i)] - 1U;
    out[i] = level < (unsigned)x->levels ? (x->table[level] - centre) * multiplier : NAN;
  }
}

static void gather(const column *x, row_set rows, double centre, double multiplier, double *out) {
  if (x->doubles) {
    for (int i = 0; i < rows.count; i++) out[i] = (x->doubles[rows.index[i]] - centre) * multiplier;
    return;
  }
  for (int i = 0; i < rows.count; i++) {
    const int value = x->integers[rows.index[i]];
    out[i] = value == INT_MIN ? NAN : (value - centre) * multiplier;
  }
}

void column_read(const kernel_set *kernels, const column *x, const column *next, row_set rows,
                 double centre, double multiplier, double *out) {
  if (x->table) {
    read_levels(x, rows, centre, multiplier, out);
  } else if (rows.index) {
    gather(x, rows, centre, multiplier, out);
  } else if (x->doubles) {
    const double *const soon = next->doubles ? next->doubles : x->doubles;
    kernels->scale(rows.count, x->doubles + rows.first, soon + rows.first, centre, multiplier, out);
  } else {
    const int *const soon = next->integers ? next->integers : x->integers;
    kernels->scale_integers(rows.count, x->integers + rows.first, soon + rows.first, centre,
                            multiplier, out);
  }
}

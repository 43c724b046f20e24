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

static void gather(const double *x, const double *next, row_set rows, double centre,
                   double multiplier, double *out) {
  for (int i = 0; i < rows.count; i++) {
    __builtin_prefetch(next + rows.index[i], 0, 2);
    out[i] = (x[rows.index[i]] - centre) * multiplier;
  }
}

static void gather_integers(const int *x, const int *next, row_set rows, double centre,
                            double multiplier, double *out) {
  for (int i = 0; i < rows.count; i++) {
    __builtin_prefetch(next + rows.index[i], 0, 2);
    const int value = x[rows.index[i]];
    out[i] = value == INT_MIN ? NAN : (value - centre) * multiplier;
  }
}

void column_read(const kernel_set *kernels, const column *x, const column *next, row_set rows,
                 double centre, double multiplier, double *out) {
  const double *const doubles = next->doubles ? next->doubles : x->doubles;
  const int *const integers = next->integers ? next->integers : x->integers;
  if (x->table) {
    read_levels(x, rows, centre, multiplier, out);
  } else if (rows.index && x->doubles) {
    gather(x->doubles, doubles, rows, centre, multiplier, out);
  } else if (rows.index) {
    gather_integers(x->integers, integers, rows, centre, multiplier, out);
  } else if (x->doubles) {
    kernels->scale(rows.count, x->doubles + rows.first, doubles + rows.first, centre, multiplier,
                   out);
  } else {
    kernels->scale_integers(rows.count, x->integers + rows.first, integers + rows.first, centre,
                            multiplier, out);
  }
}

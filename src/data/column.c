#include "column.h"
#include "recoding.h"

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

/* `next` is the column to prefetch, if there is one. */
static void read_plain(const kernel_set *kernels, const column *x, const column *next, row_set rows,
                       double centre, double multiplier, double *out) {
  if (x->doubles) {
    const double *const ahead = next && next->doubles ? next->doubles : x->doubles;
    if (rows.index) {
      gather(x->doubles, ahead, rows, centre, multiplier, out);
    } else {
      kernels->scale(rows.count, x->doubles + rows.first, ahead + rows.first, centre, multiplier,
                     out);
    }
    return;
  }
  const int *const ahead = next && next->integers ? next->integers : x->integers;
  if (x->table) {
    read_levels(x, rows, centre, multiplier, out);
  } else if (rows.index) {
    gather_integers(x->integers, ahead, rows, centre, multiplier, out);
  } else {
    kernels->scale_integers(rows.count, x->integers + rows.first, ahead + rows.first, centre,
                            multiplier, out);
  }
}

row_set source_rows(kept_rows kept, row_set rows, int *buffer) {
  if (!kept.row || rows.count == 0) return rows;
  if (!rows.index && kept.rising) {
    const int first = kept.row[rows.first], last = kept.row[rows.first + rows.count - 1];
    if (last - first == rows.count - 1) return (row_set){NULL, first - 1, rows.count};
  }
  for (int i = 0; i < rows.count; i++) buffer[i] = kept.row[row_at(rows, i)] - 1;
  return (row_set){buffer, 0, rows.count};
}

static void read_product(const kernel_set *kernels, const column *x, const column *next,
                         row_set rows, double centre, double multiplier, double *out) {
  int buffer[PIECE_ROWS];
  double other[PIECE_ROWS];
  const row_set from = source_rows(x->kept, rows, buffer);
  if (x->n_parts == 1) {
    read_plain(kernels, x->parts, next->parts, from, centre, multiplier, out);
    return;
  }
  read_plain(kernels, x->parts, next->parts, from, 0, 1, out);
  for (const column *part = x->parts + 1; part < x->parts + x->n_parts; part++) {
    read_plain(kernels, part, NULL, from, 0, 1, other);
    for (int i = 0; i < rows.count; i++) out[i] *= other[i];
  }
  kernels->scale(rows.count, out, out, centre, multiplier, out);
}

void column_read(const kernel_set *kernels, const column *x, const column *next, row_set rows,
                 double centre, double multiplier, double *out) {
  if (x->recoding) {
    recoding_read(kernels, x->recoding, next, rows, centre, multiplier, out);
    return;
  }
  if (!x->parts) read_plain(kernels, x, next, rows, centre, multiplier, out);
  for (int done = 0; x->parts && done < rows.count; done += PIECE_ROWS) {
    read_product(kernels, x, next, piece_at(rows, done), centre, multiplier, out + done);
  }
}

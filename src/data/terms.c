#include "terms.h"

#include <limits.h>
#include <math.h>

/* The row of a part's map, or -1 for a missing level. */
static inline int map_row(const term_part *part, int row) {
  if (!part->codes) return row;
  const unsigned level = (unsigned)part->codes[row] - 1U;
  return level < (unsigned)part->levels ? (int)level : -1;
}

static inline double number_at(const column *x, int row) {
  if (x->doubles) return x->doubles[row];
  return x->integers[row] == INT_MIN ? (double)NAN : x->integers[row];
}

static inline int part_entries(const term_part *part, int row) {
  if (part->numbers) return part->width;
  const int at = map_row(part, row);
  return at < 0 ? 0 : part->start[at + 1] - part->start[at];
}

static inline int term_entries(const sparse_term *term, int row) {
  int count = 1;
  for (int k = 0; k < term->n_parts; k++) count *= part_entries(&term->parts[k], row);
  return count;
}

void count_term(const sparse_term *term, row_set rows, int *counts) {
  for (int i = 0; i < rows.count; i++) {
    const int row = row_at(rows, i);
    counts[i] += term_entries(term, term->kept.row ? term->kept.row[row] - 1 : row);
  }
}

/* Each part multiplies the entries so far by each of its own. Going backwards, the entries so far
 * are overwritten last. Returns their number. */
static int place_row(const sparse_term *term, int row, int *index, double *value) {
  if (term_entries(term, row) == 0) return 0;
  int count = 1, stride = 1;
  index[0] = term->first;
  if (value) value[0] = 1;
  for (const term_part *part = term->parts; part < term->parts + term->n_parts; part++) {
    const int own = part_entries(part, row);
    const int first = part->numbers ? 0 : part->start[map_row(part, row)];
    for (int e = own - 1; e >= 0; e--) {
      const int shift = stride * (part->numbers ? e : part->index[first + e]);
      for (int f = 0; f < count; f++) index[e * count + f] = index[f] + shift;
      if (!value) continue;
      const double entry = part->numbers ? number_at(&part->numbers[e], row)
                           : part->value ? part->value[first + e]
                                         : 1;
      for (int f = 0; f < count; f++) value[e * count + f] = value[f] * entry;
    }
    count *= own;
    stride *= part->width;
  }
  return count;
}

/* Joins the factors of an exclusive term into one code a row: its column, or -1. */
static void find_cells(const sparse_term *term, row_set rows, int *cell) {
  for (int i = 0; i < rows.count; i++) cell[i] = term->first;
  int stride = 1;
  for (int k = 0; k < term->n_parts; stride *= term->parts[k++].width) {
    if (!term->parts[k].only) continue;
    const int *const codes = term->parts[k].codes, *const only = term->parts[k].only;
    const unsigned levels = (unsigned)term->parts[k].levels;
    for (int i = 0; i < rows.count; i++) {
      const unsigned level = (unsigned)codes[row_at(rows, i)] - 1U;
      const int own = level < levels ? only[level] : -1;
      cell[i] = (cell[i] | own) < 0 ? -1 : cell[i] + stride * own;
    }
  }
}

static void place_exclusive(const sparse_term *term, row_set rows, int *cursor, int *index,
                            double *value) {
  int cell[PIECE_ROWS];
  double entry[PIECE_ROWS];
  find_cells(term, rows, cell);
  for (int i = 0; value && i < rows.count; i++) entry[i] = 1;
  for (const term_part *part = term->parts; value && part < term->parts + term->n_parts; part++) {
    for (int i = 0; part->numbers && i < rows.count; i++) {
      entry[i] *= number_at(part->numbers, row_at(rows, i));
    }
  }
  for (int i = 0; i < rows.count; i++) {
    if (cell[i] < 0) continue;
    if (value) value[cursor[i]] = entry[i];
    index[cursor[i]++] = cell[i];
  }
}

/* The commonest term is one factor's indicators, which need no cells. */
static inline void place_factor(const sparse_term *term, row_set rows, int *cursor, int *index,
                                double *value) {
  const int *const codes = term->parts->codes, *const only = term->parts->only, first = term->first;
  const unsigned levels = (unsigned)term->parts->levels;
  for (int i = 0; i < rows.count; i++) {
    const unsigned level = (unsigned)codes[row_at(rows, i)] - 1U;
    if (level >= levels || only[level] < 0) continue;
    const int at = cursor[i]++;
    index[at] = first + only[level];
    if (value) value[at] = 1;
  }
}

void place_term(const sparse_term *term, row_set rows, int *cursor, int *index, double *value) {
  int buffer[PIECE_ROWS];
  for (int done = 0; done < rows.count; done += PIECE_ROWS) {
    const row_set from = source_rows(term->kept, piece_at(rows, done), buffer);
    int *const at = cursor + done;
    const bool one_factor = term->n_parts == 1 && term->parts->only;
    if (one_factor && !from.index && !value) {
      place_factor(term, (row_set){NULL, from.first, from.count}, at, index, NULL);
    } else if (one_factor) {
      place_factor(term, from, at, index, value);
    } else if (term->exclusive) {
      place_exclusive(term, from, at, index, value);
    } else {
      for (int i = 0; i < from.count; i++) {
        at[i] += place_row(term, row_at(from, i), index + at[i], value ? value + at[i] : NULL);
      }
    }
  }
}

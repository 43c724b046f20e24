#include "sorting.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"

#include <math.h>
#include <string.h>

enum { TASK_ROWS = 128 * PIECE_ROWS };

typedef struct {
  const design *x;
  const sparsity *s;
  const int *place;
  row_entries out;
  int *level;
  sparse_window *windows; /* one for each thread */
  bool *fits;             /* likewise */
} writer;

/* A value that is not finite can only be in a row of weight zero, and must not spoil the sums. */
static inline double finite_entry(const sparse_window *from, int e) {
  return !from->value ? 1 : isfinite(from->value[e]) ? from->value[e] : 0;
}

static bool write_piece(const writer *w, const sparse_window *from, row_set rows) {
  const sparsity s = *w->s;
  const ptrdiff_t terms = w->out.terms;
  bool fits = true;
  for (int i = 0; i < rows.count; i++) {
    const ptrdiff_t row = rows.first + i, place = w->place ? w->place[row] : row;
    int *const others = w->out.column + place * terms, count = 0, level = s.absorbed;
    double *const value = w->out.value ? w->out.value + place * (terms + 1) : NULL;
    for (int k = 0; value && k <= terms; k++) value[k] = 0;
    for (int e = from->begin[i]; e < from->end[i]; e++) {
      const int line = s.dense + s.rank[from->column[e]] - s.dense_block;
      if (line >= s.iterative) {
        level = line - s.iterative;
        if (value) value[0] = finite_entry(from, e);
      } else if (line >= 0 && (fits &= count < terms)) {
        others[count++] = line;
        if (value) value[count] = finite_entry(from, e);
      }
    }
    while (count < terms) others[count++] = s.iterative;
    if (w->level) w->level[row] = level;
  }
  return fits;
}

static void write_rows(void *context, int task, int thread) {
  const writer *const w = context;
  const int first = task * TASK_ROWS, left = w->x->rows - first;
  const row_set all = {NULL, first, left < TASK_ROWS ? left : TASK_ROWS};
  for (int done = 0; done < all.count; done += PIECE_ROWS) {
    const row_set rows = piece_at(all, done);
    sparse_load(&w->x->sparse, rows, &w->windows[thread]);
    if (!write_piece(w, &w->windows[thread], rows)) w->fits[thread] = false;
  }
}

bool write_entries(const design *x, const sparsity *s, const int *place, int threads,
                   row_entries out, int *level) {
  writer w = {x, s, place, out, NULL, SCRATCH(sparse_window, threads), SCRATCH(bool, threads)};
  w.level = level;
  for (int k = 0; k < threads; k++) {
    w.windows[k] = sparse_window_new(&x->sparse, PIECE_ROWS);
    w.fits[k] = true;
  }
  run_tasks((int)(((int64_t)x->rows + TASK_ROWS - 1) / TASK_ROWS), threads, write_rows, &w);
  bool fits = true;
  for (int k = 0; k < threads; k++) fits &= w.fits[k];
  return fits;
}

bool count_levels(int rows, const int *level, int levels, int *start) {
  bool in_order = true;
  memset(start, 0, ((size_t)levels + 1) * sizeof(int));
  for (int i = 0; i < rows; i++) start[level[i] + 1]++;
  for (int i = 1; i < rows && in_order; i++) in_order = level[i] >= level[i - 1];
  for (int k = 0; k < levels; k++) start[k + 1] += start[k];
  return in_order;
}

void place_rows(int rows, int *level, int levels, const int *start, int *order) {
  int *const next = memcpy(SCRATCH(int, levels), start, (size_t)levels * sizeof(int));
  for (int i = 0; i < rows; i++) order[level[i] = next[level[i]]++] = i;
}

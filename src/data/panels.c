#include "panels.h"
#include "../kernels/scratch.h"
#include "../linalg/vector.h"

/* A column is cut into runs of at most LONGEST entries. Packing pays if the mean length is SHORT.
 */
enum { ABREAST = 4, LONGEST = 64, SHORT = 48 };

static entries listed_input(const column_store *x, input_list inputs, int place) {
  return sparse_input(x, inputs.index[place] - inputs.base);
}

bool suits_panels(const column_store *x, input_list inputs) {
  const int dense = count_dense(x, inputs);
  double total = (double)dense * x->rows / ABREAST;
  for (int a = dense; a < inputs.count; a++) total += listed_input(x, inputs, a).count;
  return total < (double)SHORT * (inputs.count - dense);
}

static int run_length(entries own, int done) {
  return own.count - done < LONGEST ? own.count - done : LONGEST;
}

/* A counting sort of the runs, longest first. Empty ones fill the last panel. */
static void sort_runs(panels *p, const column_store *x, input_list inputs) {
  ptrdiff_t next[LONGEST + 1] = {0}, used = 0;
  for (int a = p->first; a < p->end; a++) {
    const entries own = listed_input(x, inputs, a);
    for (int done = 0; done < own.count; done += LONGEST) next[run_length(own, done)]++;
  }
  for (int length = LONGEST; length > 0; length--) {
    used += next[length];
    next[length] = used - next[length];
  }
  if (used + ABREAST > p->run_room) {
    p->run_room = 2 * used + ABREAST;
    p->runs = SCRATCH(panel_run, p->run_room);
  }
  for (int a = p->first; a < p->end; a++) {
    const entries own = listed_input(x, inputs, a);
    for (int done = 0; done < own.count; done += LONGEST) {
      const int length = run_length(own, done);
      p->runs[next[length]++] = (panel_run){a, done, length};
    }
  }
  while (used % ABREAST != 0) p->runs[used++] = (panel_run){p->first, 0, 0};
  p->count = used;
}

void panels_pack(panels *p, const column_store *x, input_list inputs) {
  p->first = count_dense(x, inputs);
  p->end = inputs.count;
  sort_runs(p, x, inputs);
  ptrdiff_t size = 0;
  for (ptrdiff_t b = 0; b < p->count; b += ABREAST) size += (ptrdiff_t)ABREAST * p->runs[b].length;
  if (size > p->entry_room) {
    p->entry_room = 2 * size;
    p->row = SCRATCH(int, p->entry_room);
    p->value = SCRATCH(double, p->entry_room);
  }
  for (ptrdiff_t b = 0, first = 0; b < p->count; b += ABREAST) {
    const ptrdiff_t length = p->runs[b].length;
    for (int k = 0; k < ABREAST; k++) {
      const panel_run run = p->runs[b + k];
      const entries own = listed_input(x, inputs, run.place);
      for (ptrdiff_t e = 0; e < length; e++) {
        p->row[first + ABREAST * e + k] = e < run.length ? own.row[run.skipped + e] : 0;
        p->value[first + ABREAST * e + k] = e < run.length ? own.value[run.skipped + e] : 0;
      }
    }
    first += ABREAST * length;
  }
}

void panels_add(const panels *p, const double *a, double *out) {
  const int *row = p->row;
  const double *value = p->value;
  for (ptrdiff_t b = 0; b < p->count; b += ABREAST) {
    const panel_run *const run = p->runs + b;
    const double by[] = {a[run[0].place], a[run[1].place], a[run[2].place], a[run[3].place]};
    for (int e = run->length; e > 0; e--, row += ABREAST, value += ABREAST) {
      out[row[0]] += by[0] * value[0];
      out[row[1]] += by[1] * value[1];
      out[row[2]] += by[2] * value[2];
      out[row[3]] += by[3] * value[3];
    }
  }
}

void panels_cross(const panels *p, const double *v, double *out) {
  const int *row = p->row;
  const double *value = p->value;
  clear(p->end - p->first, out + p->first);
  for (ptrdiff_t b = 0; b < p->count; b += ABREAST) {
    const panel_run *const run = p->runs + b;
    double_pair first = {0, 0}, second = {0, 0};
    for (int e = run->length; e > 0; e--, row += ABREAST, value += ABREAST) {
      first += *(const double_pair *)value * (double_pair){v[row[0]], v[row[1]]};
      second += *(const double_pair *)(value + 2) * (double_pair){v[row[2]], v[row[3]]};
    }
    out[run[0].place] += first[0];
    out[run[1].place] += first[1];
    out[run[2].place] += second[0];
    out[run[3].place] += second[1];
  }
}

#include "face_factor.h"
#include "../kernels/interrupt.h"
#include "../kernels/scratch.h"
#include "vector.h"

#include <stdlib.h>

/* The columns that are appended at once: enough for a fast matrix product. */
enum { MOST_WIDTH = 96 };

face_factor face_factor_new(int n_par, int most) {
  const face_factor f = {.l = updatable_new(most),
                         .row_of = SCRATCH(int, n_par),
                         .member = SCRATCH(int, most),
                         .listed = SCRATCH(int, most),
                         .anchored = new_vector(most),
                         .scale = new_vector(most),
                         .y = new_vector(most),
                         .direction = new_vector(most),
                         .image = new_vector(most),
                         .breakpoints = SCRATCH(breakpoint, most)};
  for (int j = 0; j < n_par; j++) f.row_of[j] = -1;
  return f;
}

void face_factor_clear(face_factor *f) {
  for (int i = 0; i < f->l.size; i++) f->row_of[f->member[i]] = -1;
  f->l.size = 0;
}

/* Removes the rows whose parameters have been given the row -1. */
static void remove_marked(face_factor *f, double *y) {
  int count = 0, kept = 0;
  for (int i = 0; i < f->l.size; i++) {
    if (f->row_of[f->member[i]] < 0) {
      f->listed[count++] = i;
      continue;
    }
    f->member[kept] = f->member[i];
    f->anchored[kept] = f->anchored[i];
    f->scale[kept] = f->scale[i];
    f->row_of[f->member[kept]] = kept;
    kept++;
  }
  updatable_remove(&f->l, f->listed, count, y);
}

/* Appends the next `width` members. One that had no curvature at the anchor takes its present. */
static bool append(face_factor *f, const subproblem *q, int width) {
  const int size = f->l.size + width;
  if ((ptrdiff_t)size * width > f->block_room) {
    f->block_room = 2 * (ptrdiff_t)size * width;
    f->block = new_vector(f->block_room);
  }
  q->h->block(q->h, f->member, size, width, f->block);
  for (int i = f->l.size; i < size; i++) {
    const int j = f->member[i];
    double *const diagonal = f->block + (ptrdiff_t)(i - f->l.size) * size + i;
    *diagonal += q->net.ridge[j] + q->damping;
    if (!(*diagonal > 0)) *diagonal = model_diagonal(q, j);
    f->anchored[i] = *diagonal;
    f->row_of[j] = i;
  }
  return updatable_append(&f->l, width, f->block, FACE_JITTER);
}

static bool append_missing(face_factor *f, const subproblem *q, const double *sign) {
  if (f->l.size == 0) q->h->anchor(q->h);
  int size = f->l.size;
  for (int a = 0; a < q->set.count; a++) {
    const int j = q->set.index[a];
    if (!isnan(sign[j]) && f->row_of[j] < 0) f->member[size++] = j;
  }
  const int width = q->h->most_width < MOST_WIDTH ? q->h->most_width : MOST_WIDTH;
  bool definite = true;
  while (f->l.size < size) {
    definite &= append(f, q, size - f->l.size < width ? size - f->l.size : width);
    check_interrupt();
  }
  return definite;
}

int face_factor_set(face_factor *f, const subproblem *q, const double *sign) {
  int leaving = 0;
  for (int i = 0; i < f->l.size; i++) {
    if (!isnan(sign[f->member[i]])) continue;
    f->row_of[f->member[i]] = -1;
    leaving++;
  }
  if (leaving > 0) remove_marked(f, NULL);
  const int kept = f->l.size;
  if (!append_missing(f, q, sign) && kept > 0) {
    face_factor_clear(f);
    append_missing(f, q, sign);
  }
  for (int i = 0; i < f->l.size; i++) {
    f->scale[i] = sqrt(model_diagonal(q, f->member[i]) / f->anchored[i]);
  }
  return leaving + f->l.size - kept;
}

static int by_time(const void *first, const void *second) {
  const breakpoint *const a = first, *const b = second;
  return a->time != b->time ? (a->time > b->time) - (a->time < b->time) : a->row - b->row;
}

static int find_breakpoints(const face_factor *f, const double *z, const double *sign,
                            const double *step) {
  int count = 0;
  for (int i = 0; i < f->l.size; i++) {
    const int j = f->member[i];
    const double value = z[j] + step[j], change = f->direction[i] / f->scale[i];
    if (sign[j] * (value + change) < 0) {
      f->breakpoints[count++] = (breakpoint){fmax(-value / change, 0), i};
    }
  }
  qsort(f->breakpoints, (size_t)count, sizeof(breakpoint), by_time);
  return count;
}

/* A projected search (More and Toraldo, 1991). It follows the Newton direction, holds each
 * parameter at zero from when it gets there, and stops where the model no longer falls. With y =
 * L^-1 S^-1 pull the model is |L'S step - y|^2 / 2, so a breakpoint costs one row of L. Returns the
 * time reached, and leaves in `y` what is left of it. */
static double pass_breakpoints(face_factor *f, int count) {
  const int size = f->l.size;
  double time = 0;
  copy(size, f->y, f->image);
  for (int k = 0; k < count; k++) {
    const breakpoint next = f->breakpoints[k];
    const double gap = next.time - time;
    if (k > 0 && dot(size, f->y, f->image) < gap * dot(size, f->image, f->image)) break;
    add_scaled(size, f->y, -gap, f->image, f->y);
    updatable_add_row(&f->l, next.row, -f->direction[next.row], f->image);
    f->row_of[f->member[next.row]] = -1;
    time = next.time;
  }
  return time;
}

int face_factor_step(face_factor *f, const double *z, const double *sign, const double *pull,
                     double *step) {
  const int before = f->l.size;
  for (int i = 0; i < before; i++) f->y[i] = pull[f->member[i]] / f->scale[i];
  updatable_forward(&f->l, f->y);
  for (;;) {
    copy(f->l.size, f->y, f->direction);
    updatable_backward(&f->l, f->direction);
    const int count = find_breakpoints(f, z, sign, step);
    const double time = count > 0 ? pass_breakpoints(f, count) : 1;
    for (int i = 0; i < f->l.size; i++) {
      const int j = f->member[i];
      step[j] = f->row_of[j] < 0 ? -z[j] : step[j] + time * f->direction[i] / f->scale[i];
    }
    if (count == 0) return before - f->l.size;
    remove_marked(f, f->y);
    check_interrupt();
  }
}

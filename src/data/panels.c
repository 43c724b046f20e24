#include "panels.h"
#include "../kernels/scratch.h"
#include "../linalg/vector.h"

/* Columns are sorted exactly up to LONGEST, and a longer one has a panel to itself. */
enum { ABREAST = 4, LONGEST = 255, SHORT = 48 };

bool suits_panels(const column_store *x, input_list inputs) {
  const int dense = count_dense(x, inputs);
  double entries = (double)dense * x->rows / ABREAST;
  for (int a = dense; a < inputs.count; a++) {
    const int length = sparse_input(x, inputs.index[a] - inputs.base).count;
    entries += length > LONGEST ? ABREAST * (double)length : length;
  }
  return entries < (double)SHORT * (inputs.count - dense);
}

static entries listed_input(const column_store *x, input_list inputs, int place) {
  return place < 0 ? (entries){0} : sparse_input(x, inputs.index[place] - inputs.base);
}

/* A counting sort, longest first. */
static void deal_places(panels *p, const column_store *x, input_list inputs) {
  int next[LONGEST + 1] = {0}, used = 0;
  const int dense = count_dense(x, inputs);
  for (int a = dense; a < inputs.count; a++) {
    const int length = listed_input(x, inputs, a).count;
    for (int k = 0; k < ABREAST && length > LONGEST; k++) p->place[used++] = k == 0 ? a : -1;
    if (length <= LONGEST) next[length]++;
  }
  for (int length = LONGEST; length >= 0; length--) {
    used += next[length];
    next[length] = used - next[length];
  }
  for (int a = dense; a < inputs.count; a++) {
    const int length = listed_input(x, inputs, a).count;
    if (length <= LONGEST) p->place[next[length]++] = a;
  }
  while (used % ABREAST != 0) p->place[used++] = -1;
  p->count = used / ABREAST;
}

void panels_pack(panels *p, const column_store *x, input_list inputs) {
  if (inputs.count > p->list_room) {
    p->list_room = 2 * (ptrdiff_t)inputs.count;
    p->length = SCRATCH(int, p->list_room);
    p->place = SCRATCH(int, ABREAST * p->list_room);
  }
  deal_places(p, x, inputs);
  ptrdiff_t size = 0;
  for (ptrdiff_t b = 0; b < p->count; b++) {
    p->length[b] = listed_input(x, inputs, p->place[ABREAST * b]).count;
    size += ABREAST * (ptrdiff_t)p->length[b];
  }
  if (size > p->entry_room) {
    p->entry_room = 2 * size;
    p->row = SCRATCH(int, p->entry_room);
    p->value = SCRATCH(double, p->entry_room);
  }
  for (ptrdiff_t b = 0, first = 0; b < p->count; first += ABREAST * (ptrdiff_t)p->length[b++]) {
    for (int k = 0; k < ABREAST; k++) {
      const entries own = listed_input(x, inputs, p->place[ABREAST * b + k]);
      for (ptrdiff_t e = 0; e < p->length[b]; e++) {
        p->row[first + ABREAST * e + k] = e < own.count ? own.row[e] : 0;
        p->value[first + ABREAST * e + k] = e < own.count ? own.value[e] : 0;
      }
    }
  }
}

void panels_add(const panels *p, const double *a, double *out) {
  const int *row = p->row, *place = p->place;
  const double *value = p->value;
  for (int b = 0; b < p->count; b++, place += ABREAST) {
    double by[ABREAST];
    for (int k = 0; k < ABREAST; k++) by[k] = place[k] < 0 ? 0 : a[place[k]];
    for (int e = p->length[b]; e > 0; e--, row += ABREAST, value += ABREAST) {
      out[row[0]] += by[0] * value[0];
      out[row[1]] += by[1] * value[1];
      out[row[2]] += by[2] * value[2];
      out[row[3]] += by[3] * value[3];
    }
  }
}

void panels_cross(const panels *p, const double *v, double *out) {
  const int *row = p->row, *place = p->place;
  const double *value = p->value;
  for (int b = 0; b < p->count; b++, place += ABREAST) {
    double_pair first = {0, 0}, second = {0, 0};
    for (int e = p->length[b]; e > 0; e--, row += ABREAST, value += ABREAST) {
      first += *(const double_pair *)value * (double_pair){v[row[0]], v[row[1]]};
      second += *(const double_pair *)(value + 2) * (double_pair){v[row[2]], v[row[3]]};
    }
    const double sums[ABREAST] = {first[0], first[1], second[0], second[1]};
    for (int k = 0; k < ABREAST; k++) {
      if (place[k] >= 0) out[place[k]] = sums[k];
    }
  }
}

#include "column_hessian.h"
#include "../data/panels.h"
#include "../kernels/scratch.h"
#include "../linalg/vector.h"

/* The most numbers that block() keeps for the weighted columns. */
static const double MOST_BLOCK_CELLS = 1e6;

typedef struct {
  const column_model *c;
  const double *p;
  double *w, *variance; /* the second is the diagonal of the rows' curvature */
  double *anchor_w, *anchor_p;
  double *moved, *mixed; /* for the Hessian's d: w times Xd, and each row's sum of p times Xd */
  double *eta, *mean, *diagonal;
  int *dated, date; /* a diagonal entry is up to date if its date is the present one */
  double *weighted, *crossed;
  ptrdiff_t crossed_room;
  int *listed, *place;
  /* The set of the last products, how many in a row had it, and whether it is in the panels. */
  index_set repeated;
  int repeats;
  bool packed;
  panels panels;
} state;

double *new_zeros(ptrdiff_t length) {
  double *const zeros = SCRATCH(double, length);
  clear(length, zeros);
  return zeros;
}

/* Where an output's column starts in a matrix of rows. */
static ptrdiff_t at(const column_model *c, int output) { return (ptrdiff_t)output * c->stride; }

/* A division is slow beside a sparse column's few entries. */
static int output_of(const column_model *c, int j) { return j < c->inputs ? 0 : j / c->inputs; }

/* The members of a set that belong to one output, from the position `first` on. */
static input_list inputs_of(const column_model *c, index_set set, int first, int output) {
  int end = output == c->outputs - 1 ? set.count : first;
  while (end < set.count && set.index[end] < (output + 1) * c->inputs) end++;
  return (input_list){set.index + first, end - first, output * c->inputs};
}

void columns_forward(const column_model *c, index_set set, const double *v, double *eta) {
  clear(at(c, c->outputs), eta);
  for (int k = 0, first = 0; k < c->outputs; k++) {
    const input_list own = inputs_of(c, set, first, k);
    store_add_many(&c->x, own, v + first, eta + at(c, k));
    first += own.count;
  }
}

void columns_backward(const column_model *c, index_set set, const double *rows, double *out) {
  for (int k = 0, first = 0; k < c->outputs; k++) {
    const input_list own = inputs_of(c, set, first, k);
    store_cross(&c->x, own, 1, rows + at(c, k), 0, out + first);
    first += own.count;
  }
}

static void reset(hessian *self) {
  const state *const s = self->data;
  clear(at(s->c, s->c->outputs), s->moved);
  if (s->c->outputs > 1) clear(s->c->stride, s->mixed);
}

static void move(hessian *self, int j, double by) {
  const state *const s = self->data;
  const column_model *const c = s->c;
  const int k = output_of(c, j), input = j - k * c->inputs;
  store_add(&c->x, input, s->w + at(c, k), by, s->moved + at(c, k));
  if (c->outputs > 1) store_add(&c->x, input, s->p + at(c, k), by, s->mixed);
}

static double slope(const hessian *self, int j) {
  const state *const s = self->data;
  const column_model *const c = s->c;
  const int k = output_of(c, j), input = j - k * c->inputs;
  const double own = store_dot(&c->x, input, NULL, s->moved + at(c, k));
  return c->outputs == 1 ? own : own - store_dot(&c->x, input, s->w + at(c, k), s->mixed);
}

static bool is_same_set(index_set a, index_set b) {
  return a.count == b.count && memcmp(a.index, b.index, (size_t)a.count * sizeof(int)) == 0;
}

/* Conjugate gradients ask for many products on one set. Packing takes as long as a few of them, so
 * it waits until there have been that many. */
static bool is_packed(state *s, index_set from, index_set to) {
  enum { PRODUCTS_BEFORE_PACKING = 2 };
  const column_model *const c = s->c;
  if (c->outputs > 1 || c->x.n_dense == c->inputs || !is_same_set(from, to)) return false;
  if (!is_same_set(from, s->repeated)) {
    memcpy(s->repeated.index, from.index, (size_t)from.count * sizeof(int));
    s->repeated.count = from.count;
    s->repeats = 0;
    s->packed = false;
  }
  const input_list own = inputs_of(c, from, 0, 0);
  if (s->repeats++ == PRODUCTS_BEFORE_PACKING && suits_panels(&c->x, own)) {
    panels_pack(&s->panels, &c->x, own);
    s->packed = true;
  }
  return s->packed;
}

static void packed_times(const state *s, const double *v, double *out) {
  const column_model *const c = s->c;
  const index_set dense = {s->repeated.index, count_dense(&c->x, inputs_of(c, s->repeated, 0, 0))};
  columns_forward(c, dense, v, s->eta);
  panels_add(&s->panels, v, s->eta);
  current_kernels()->weigh(c->stride, s->eta, s->w, s->eta);
  columns_backward(c, dense, s->eta, out);
  panels_cross(&s->panels, s->eta, out);
}

static void times(hessian *self, index_set from, const double *v, index_set to, double *out) {
  state *const s = self->data;
  if (is_packed(s, from, to)) {
    packed_times(s, v, out);
    return;
  }
  const column_model *const c = s->c;
  const kernel_set *const kernels = current_kernels();
  columns_forward(c, from, v, s->eta);
  if (c->outputs > 1) clear(c->stride, s->mean);
  for (int k = 0; c->outputs > 1 && k < c->outputs; k++) {
    c->x.loops->add(c->stride, s->eta + at(c, k), s->p + at(c, k), 1, s->mean);
  }
  for (int k = 0; k < c->outputs; k++) {
    double *const own = s->eta + at(c, k);
    if (c->outputs > 1) c->x.loops->add(c->stride, s->mean, NULL, -1, own);
    kernels->weigh(c->stride, own, s->w + at(c, k), own);
  }
  columns_backward(c, to, s->eta, out);
}

static void anchor(hessian *self) {
  state *const s = self->data;
  const ptrdiff_t cells = at(s->c, s->c->outputs);
  if (!s->weighted) {
    s->weighted = SCRATCH(double, at(s->c, self->most_width));
    s->anchor_w = SCRATCH(double, cells);
    s->anchor_p = SCRATCH(double, s->c->outputs > 1 ? cells : 0);
  }
  copy(cells, s->w, s->anchor_w);
  if (s->c->outputs > 1) copy(cells, s->p, s->anchor_p);
}

/* Lists those of the parameters that belong to one output, dense before sparse, with their places.
 */
static input_list pick_output(const state *s, const int *listed, int size, int output) {
  const int base = output * s->c->inputs,
            edges[] = {base, base + s->c->x.n_dense, base + s->c->inputs};
  int count = 0;
  for (int kind = 0; kind < 2; kind++) {
    for (int a = 0; a < size; a++) {
      if (listed[a] < edges[kind] || listed[a] >= edges[kind + 1]) continue;
      s->listed[count] = listed[a];
      s->place[count++] = a;
    }
  }
  return (input_list){s->listed, count, base};
}

/* out = the column of parameter j, times the rows' curvature between its output and another. */
static void weigh_column(const state *s, int j, int output, double *out) {
  const column_model *const c = s->c;
  const int k = output_of(c, j);
  clear(c->stride, out);
  store_add(&c->x, j - k * c->inputs, s->anchor_w + at(c, output), 1, out);
  for (int i = 0; c->outputs > 1 && i < c->x.rows; i++) {
    out[i] *= (k == output) - s->anchor_p[at(c, k) + i];
  }
}

/* Leaves H[own, last] in `crossed`, where the `own` inputs belong to one output. */
static void cross_weighted(const state *s, input_list own, int output, const int *last, int width) {
  const column_model *const c = s->c;
  int by_rows = 0;
  for (int b = 0; b < width; b++) by_rows += is_quicker_by_rows(&c->x, last[b] % c->inputs, own);
  for (int b = 0; b < width; b++) {
    double *const weighted = s->weighted + (by_rows > 0 ? 0 : at(c, b));
    double *const out = s->crossed + (ptrdiff_t)b * own.count;
    weigh_column(s, last[b], output, weighted);
    if (by_rows > 0 && is_quicker_by_rows(&c->x, last[b] % c->inputs, own)) {
      store_cross_by_rows(&c->x, last[b] % c->inputs, own, weighted, out);
    } else if (by_rows > 0) {
      store_cross(&c->x, own, 1, weighted, 0, out);
    }
  }
  if (by_rows == 0) store_cross(&c->x, own, width, s->weighted, c->stride, s->crossed);
}

static void block(hessian *self, const int *listed, int size, int width, double *out) {
  state *const s = self->data;
  const column_model *const c = s->c;
  if ((ptrdiff_t)size * width > s->crossed_room) {
    s->crossed_room = 2 * (ptrdiff_t)size * width;
    s->crossed = new_vector(s->crossed_room);
  }
  for (int k = 0; k < c->outputs; k++) {
    const input_list own = pick_output(s, listed, size, k);
    if (own.count > 0) cross_weighted(s, own, k, listed + size - width, width);
    for (ptrdiff_t b = 0; b < width; b++) {
      for (int a = 0; a < own.count; a++)
        out[b * size + s->place[a]] = s->crossed[b * own.count + a];
    }
  }
}

static double cost(const hessian *self, int j) {
  const column_model *const c = ((const state *)self->data)->c;
  return 2 * store_cost(&c->x, j - output_of(c, j) * c->inputs);
}

hessian column_hessian(const column_model *c) {
  const ptrdiff_t cells = at(c, c->outputs), n_par = (ptrdiff_t)c->inputs * c->outputs;
  state *const s = NEW(state);
  *s = (state){.c = c,
               .w = new_zeros(cells),
               .moved = new_zeros(cells),
               .mixed = new_zeros(c->stride),
               .eta = new_zeros(cells),
               .mean = new_zeros(c->stride),
               .diagonal = new_vector(n_par),
               .dated = SCRATCH(int, n_par),
               .listed = SCRATCH(int, n_par),
               .place = SCRATCH(int, n_par),
               .repeated = {SCRATCH(int, n_par), 0}};
  s->variance = c->outputs > 1 ? new_zeros(cells) : s->w;
  memset(s->dated, 0, (size_t)n_par * sizeof(int));
  const int most_width = (int)clamp(MOST_BLOCK_CELLS / c->stride, 3, 96);
  /* A column of block() reads the inputs once where times() reads them twice, and dense inputs at
   * the speed of a matrix product. */
  const double block_share = 2 * c->x.n_dense > c->inputs ? 0.125 : 0.5;
  return (hessian){s->diagonal, reset,      move, slope,       times, block,
                   anchor,      most_width, cost, block_share, s};
}

void column_hessian_read(hessian *h, const double *curvature, const double *weight) {
  state *const s = h->data;
  const column_model *const c = s->c;
  const size_t bytes = (size_t)c->stride * sizeof(double);
  /* The curvature of least squares never changes, and then neither does the diagonal. */
  if (c->outputs > 1 || s->date == 0 || memcmp(curvature, s->w, bytes) != 0) s->date++;
  if (c->outputs == 1) {
    copy(c->stride, curvature, s->w);
    return;
  }
  for (int k = 0; k < c->outputs; k++) {
    for (ptrdiff_t i = 0, own = at(c, k); i < c->stride; i++, own++) {
      s->w[own] = weight[i] * curvature[own];
      s->variance[own] = s->w[own] * (1 - curvature[own]);
    }
  }
  s->p = curvature;
}

void column_hessian_diagonal(hessian *h, index_set set) {
  const state *const s = h->data;
  const column_model *const c = s->c;
  index_set stale = {s->listed, 0};
  for (int a = 0; a < set.count; a++) {
    const int j = set.index[a];
    if (s->dated[j] != s->date) stale.index[stale.count++] = j;
    s->dated[j] = s->date;
  }
  for (int k = 0, first = 0; k < c->outputs; k++) {
    const input_list own = inputs_of(c, stale, first, k);
    store_squares(&c->x, own, s->variance + at(c, k), s->diagonal + own.base);
    first += own.count;
  }
}

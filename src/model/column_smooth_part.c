/* With one output the Hessian is X' diag(w) X. With several, a row's curvature in its outputs is
 * diag(w) - w p', where p holds the class probabilities and w is p times the row's weight.
 *
 * A matrix here has a column for each output, and a row for each row of positive weight. */
#include "column_smooth_part.h"
#include "../data/columns.h"
#include "../kernels/scratch.h"
#include "../linalg/vector.h"
#include "network.h"

/* What the loss gave at a point. */
typedef struct {
  double *slope, *curvature;
} derivatives;

typedef struct {
  const model *m;
  problem *terms;
  column_store x;
  int inputs, outputs, stride;
  double *y, *weight, *offset; /* the weights add to one */
  derivatives here, trial;
  double *w, *variance;  /* the second is the diagonal of the rows' curvature */
  double *moved, *mixed; /* for the Hessian's d: w times Xd, and each row's sum of p times Xd */
  double *eta, *mean, *packed, *diagonal;
  int *listed;
} state;

static double *part(const state *c, double *matrix, int output) {
  return matrix + (ptrdiff_t)output * c->stride;
}

/* The members of a set that belong to one output, from the position `first` on. */
static input_list inputs_of(const state *c, index_set set, int first, int output) {
  int end = output == c->outputs - 1 ? set.count : first;
  while (end < set.count && set.index[end] < (output + 1) * c->inputs) end++;
  return (input_list){set.index + first, end - first, output * c->inputs};
}

/* eta = X v and out = X' rows, where v and out have a number for each member of the set. */
static void forward(const state *c, index_set set, const double *v) {
  clear((ptrdiff_t)c->outputs * c->stride, c->eta);
  for (int k = 0, first = 0; k < c->outputs; k++) {
    const input_list own = inputs_of(c, set, first, k);
    store_add_many(&c->x, own, v + first, part(c, c->eta, k));
    first += own.count;
  }
}

static void backward(const state *c, index_set set, double *rows, double *out) {
  for (int k = 0, first = 0; k < c->outputs; k++) {
    const input_list own = inputs_of(c, set, first, k);
    store_dot_many(&c->x, own, part(c, rows, k), out + first);
    first += own.count;
  }
}

/* eta = X par, for a vector with a number for every parameter. */
static void predict(const state *c, index_set set, const double *par) {
  int count = 0;
  for (int a = 0; a < set.count; a++) {
    c->listed[count] = set.index[a];
    c->packed[count] = par[set.index[a]];
    count += c->packed[count] != 0;
  }
  forward(c, (index_set){c->listed, count}, c->packed);
}

static void set_gradient(const state *c, index_set set, double *slope, double *gradient) {
  backward(c, set, slope, c->packed);
  for (int a = 0; a < set.count; a++) gradient[set.index[a]] = c->packed[a];
}

/* A division is slow beside a sparse column's few entries. */
static int output_of(const state *c, int j) { return j < c->inputs ? 0 : j / c->inputs; }

static void reset(hessian *self) {
  const state *const c = self->data;
  clear((ptrdiff_t)c->outputs * c->stride, c->moved);
  if (c->outputs > 1) clear(c->stride, c->mixed);
}

static void move(hessian *self, int j, double by) {
  const state *const c = self->data;
  const int k = output_of(c, j), input = j - k * c->inputs;
  store_add(&c->x, input, part(c, c->w, k), by, part(c, c->moved, k));
  if (c->outputs > 1) store_add(&c->x, input, part(c, c->here.curvature, k), by, c->mixed);
}

static double slope(const hessian *self, int j) {
  const state *const c = self->data;
  const int k = output_of(c, j), input = j - k * c->inputs;
  const double own = store_dot(&c->x, input, NULL, part(c, c->moved, k));
  return c->outputs == 1 ? own : own - store_dot(&c->x, input, part(c, c->w, k), c->mixed);
}

static void times(hessian *self, index_set set, const double *v, double *out) {
  const state *const c = self->data;
  const kernel_set *const kernels = current_kernels();
  forward(c, set, v);
  if (c->outputs > 1) clear(c->stride, c->mean);
  for (int k = 0; c->outputs > 1 && k < c->outputs; k++) {
    c->x.loops->add(c->stride, part(c, c->eta, k), part(c, c->here.curvature, k), 1, c->mean);
  }
  for (int k = 0; k < c->outputs; k++) {
    double *const own = part(c, c->eta, k);
    if (c->outputs > 1) c->x.loops->add(c->stride, c->mean, NULL, -1, own);
    kernels->weigh(c->stride, own, part(c, c->w, k), own);
  }
  backward(c, set, c->eta, out);
}

static void evaluate(smooth_part *self, const sirtr_state *s, location *at, verdict last) {
  (void)last;
  const state *const c = self->data;
  const model *const m = c->m;
  predict(c, at->set, at->par);
  if (column_present(&m->offset)) add_scaled(c->x.rows, c->eta, 1, c->offset, c->eta);
  const batch rows = {{.padded = c->stride, .stride = c->stride}, c->y, c->weight, c->offset};
  double *slopes = c->trial.slope;
  network net = {.m = m, .slope = &slopes, .eta = c->eta, .curvature = c->trial.curvature};
  /* The weights here add to one. A kink's smoothing is multiplied by them, and a bound's is not. */
  net.barrier = s->run->barrier / (s->settings->kinked ? 1 : m->x.rows);
  const double value = network_loss(&net, &rows);
  at->mean =
      (totals){.value = value, .dispersion = isnan(m->dispersion) ? 2 * value : m->dispersion};
  set_gradient(c, at->set, c->trial.slope, at->gradient);
  c->terms->terms_read += m->x.rows;
}

static void widen(smooth_part *self, index_set set) {
  const state *const c = self->data;
  for (int a = 0; a < set.count; a++) {
    const int j = set.index[a], k = output_of(c, j);
    c->diagonal[j] = store_squares(&c->x, j - k * c->inputs, part(c, c->variance, k));
  }
}

static void accept(smooth_part *self, const location *from, const location *to) {
  (void)from;
  state *const c = self->data;
  swap(&c->here.slope, &c->trial.slope);
  swap(&c->here.curvature, &c->trial.curvature);
  if (c->outputs == 1) c->w = c->variance = c->here.curvature;
  for (int k = 0; c->outputs > 1 && k < c->outputs; k++) {
    const double *const p = part(c, c->here.curvature, k);
    double *const w = part(c, c->w, k), *const variance = part(c, c->variance, k);
    for (int i = 0; i < c->stride; i++) {
      w[i] = c->weight[i] * p[i];
      variance[i] = w[i] * (1 - p[i]);
    }
  }
  widen(self, to->set);
}

static void complete(smooth_part *self, const location *at) {
  const state *const c = self->data;
  const int n_par = c->m->shape.n_par;
  for (int j = 0; j < n_par; j++) c->listed[j] = j;
  backward(c, (index_set){c->listed, n_par}, c->here.slope, at->gradient);
}

static double largest_move(smooth_part *self, index_set set, const double *step) {
  const state *const c = self->data;
  predict(c, set, step);
  double most = 0;
  for (ptrdiff_t i = 0; i < (ptrdiff_t)c->outputs * c->stride; i++) {
    most = fabs(c->eta[i]) > most ? fabs(c->eta[i]) : most;
  }
  return most;
}

static double *new_zeros(ptrdiff_t length) {
  double *const zeros = SCRATCH(double, length);
  clear(length, zeros);
  return zeros;
}

/* A matrix of the rows' values, padded with zeros. An absent column reads as `otherwise`. */
static double *read_rows(const column *x, int columns, row_set rows, double otherwise) {
  const ptrdiff_t stride = round_up(rows.count, ROW_PADDING);
  double *const out = new_zeros(stride * columns);
  for (int k = 0; k < columns && column_present(x); k++) {
    column_read(current_kernels(), x + k, x + k, rows, 0, 1, out + k * stride);
  }
  for (int i = 0; !column_present(x) && i < rows.count; i++) out[i] = otherwise;
  return out;
}

static row_set weighted_rows(const model *m) {
  const row_set all = {NULL, 0, m->x.rows};
  const double *const weights = read_rows(&m->weights, 1, all, 1);
  int *const index = SCRATCH(int, all.count);
  int count = 0;
  for (int i = 0; i < all.count; i++) {
    if (weights[i] > 0) index[count++] = i;
  }
  return count == all.count ? all : (row_set){index, 0, count};
}

smooth_part column_smooth_part(const model *m, problem *terms) {
  const row_set rows = weighted_rows(m);
  const int stride = round_up(rows.count, ROW_PADDING), n_par = m->shape.n_par;
  const ptrdiff_t cells = (ptrdiff_t)stride * model_outputs(m);
  state *const c = NEW(state);
  *c = (state){.m = m,
               .terms = terms,
               .x = column_store_new(&m->x, rows),
               .inputs = design_inputs(&m->x),
               .outputs = model_outputs(m),
               .stride = stride,
               .y = read_rows(m->y, m->responses, rows, 0),
               .weight = read_rows(&m->weights, 1, rows, 1),
               .offset = read_rows(&m->offset, 1, rows, 0),
               .here = {new_zeros(cells), new_zeros(cells)},
               .trial = {new_zeros(cells), new_zeros(cells)},
               .w = new_zeros(cells),
               .variance = new_zeros(cells),
               .moved = new_zeros(cells),
               .mixed = new_zeros(stride),
               .eta = new_zeros(cells),
               .mean = new_zeros(stride),
               .packed = new_vector(n_par),
               .diagonal = new_vector(n_par),
               .listed = SCRATCH(int, n_par)};
  scale(rows.count, m->weight_scale / m->x.rows, c->weight);
  const hessian h = {c->diagonal, reset, move, slope, times, c};
  return (smooth_part){h, evaluate, accept, complete, widen, largest_move, c};
}

/* A matrix here has a column for each output, and a row for each row of positive weight. */
#include "column_smooth_part.h"
#include "../kernels/scratch.h"
#include "../linalg/vector.h"
#include "column_hessian.h"
#include "network.h"

/* What the loss gave at a point. */
typedef struct {
  double *slope, *curvature;
} derivatives;

typedef struct {
  const model *m;
  problem *terms;
  column_model columns;
  ptrdiff_t cells;
  double *y, *weight, *offset; /* the weights add to one */
  derivatives here, trial;
  double *eta, *packed;
  int *listed;
  double *kept_slopes; /* a matrix for each point that awaits its check */
} state;

/* eta = X par, for a vector with a number for every parameter. */
static void predict(const state *c, index_set set, const double *par) {
  int count = 0;
  for (int a = 0; a < set.count; a++) {
    c->listed[count] = set.index[a];
    c->packed[count] = par[set.index[a]];
    count += c->packed[count] != 0;
  }
  columns_forward(&c->columns, (index_set){c->listed, count}, c->packed, c->eta);
}

static void set_gradient(const state *c, index_set set, const double *slope, double *gradient) {
  columns_backward(&c->columns, set, slope, c->packed);
  for (int a = 0; a < set.count; a++) gradient[set.index[a]] = c->packed[a];
}

static void evaluate(smooth_part *self, const sirtr_state *s, location *at, verdict last) {
  (void)last;
  const state *const c = self->data;
  const model *const m = c->m;
  predict(c, at->set, at->par);
  if (column_present(&m->offset)) add_scaled(c->columns.x.rows, c->eta, 1, c->offset, c->eta);
  const batch rows = {
      {.padded = c->columns.stride, .stride = c->columns.stride}, c->y, c->weight, c->offset};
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

static void widen(smooth_part *self, index_set set) { column_hessian_diagonal(&self->h, set); }

static void accept(smooth_part *self, const location *from, const location *to) {
  (void)from;
  state *const c = self->data;
  swap(&c->here.slope, &c->trial.slope);
  swap(&c->here.curvature, &c->trial.curvature);
  column_hessian_read(&self->h, c->here.curvature, c->weight);
  widen(self, to->set);
}

static void complete(smooth_part *self, const location *at, index_set among) {
  const state *const c = self->data;
  int count = 0;
  for (int a = 0, b = 0; a < among.count; a++) {
    while (b < at->set.count && at->set.index[b] < among.index[a]) b++;
    c->listed[count] = among.index[a];
    count += b == at->set.count || at->set.index[b] != among.index[a];
  }
  set_gradient(c, (index_set){c->listed, count}, c->here.slope, at->gradient);
}

static void keep(smooth_part *self, int place) {
  state *const c = self->data;
  if (!c->kept_slopes) c->kept_slopes = SCRATCH(double, MOST_KEPT_POINTS * c->cells);
  copy(c->cells, c->here.slope, c->kept_slopes + place * c->cells);
}

/* The outputs' slopes lie side by side, and so do their gradients. So one product gives all. */
static void kept_gradients(smooth_part *self, int count, double *out) {
  const state *const c = self->data;
  const column_model *const x = &c->columns;
  for (int j = 0; j < x->inputs; j++) c->listed[j] = j;
  store_cross(&x->x, (input_list){c->listed, x->inputs, 0}, count * x->outputs, c->kept_slopes,
              x->stride, out);
}

static double largest_move(smooth_part *self, index_set set, const double *step) {
  const state *const c = self->data;
  predict(c, set, step);
  double most = 0;
  for (ptrdiff_t i = 0; i < c->cells; i++) most = fabs(c->eta[i]) > most ? fabs(c->eta[i]) : most;
  return most;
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
               .columns = {column_store_new(&m->x, rows, m->threads), design_inputs(&m->x),
                           model_outputs(m), stride},
               .cells = cells,
               .y = read_rows(m->y, m->responses, rows, 0),
               .weight = read_rows(&m->weights, 1, rows, 1),
               .offset = read_rows(&m->offset, 1, rows, 0),
               .here = {new_zeros(cells), new_zeros(cells)},
               .trial = {new_zeros(cells), new_zeros(cells)},
               .eta = new_zeros(cells),
               .packed = new_vector(n_par),
               .listed = SCRATCH(int, n_par)};
  scale(rows.count, m->weight_scale / m->x.rows, c->weight);
  /* A sparse column takes no less time for several points at once than for each in turn. */
  const bool dense = m->x.n_dense > sparse_entries_a_row(&m->x) + 1;
  return (smooth_part){.h = column_hessian(&c->columns),
                       .evaluate = evaluate,
                       .accept = accept,
                       .complete = complete,
                       .widen = widen,
                       .keep = dense ? keep : NULL,
                       .kept_gradients = kept_gradients,
                       .largest_move = largest_move,
                       .data = c};
}

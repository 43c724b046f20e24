/* As in pass.c, the rows are split into lanes that do not depend on the count of threads. */
#include "path_pass.h"
#include "../kernels/interrupt.h"
#include "../kernels/scratch.h"
#include "../linalg/vector.h"
#include "curvature.h"
#include "pass.h"

/* The outputs of one product, few enough to stay in the cache. */
enum { MOST_OUTPUTS = 24, MOST_LANES = 8, FEWEST_LANES = 2 };
static const double COST_BETWEEN_INTERRUPTS = 2e9, MOST_SUMS = 1e6, LOSS_COST = 100;

typedef struct {
  network net;
  batch rows;
  double *eta, *slope, *work;
  int *index;
} worker;

/* The points come in groups. A lane's sums have a part for each fold: its values, each group's
 * gradients, and each point's curvature. */
typedef struct {
  const model *m;
  const path_request *wanted;
  worker *workers;
  input_weights *weights;
  int group, groups, block; /* the points of a group, and the rows that are sorted at once */
  int lanes, first_block, blocks;
  ptrdiff_t gradient_length, curvature_length, fold_length;
  double *sums;
} pass;

static int group_size(const pass *p, int g) {
  const int left = p->wanted->points - g * p->group;
  return left < p->group ? left : p->group;
}

static double *fold_sums(const pass *p, ptrdiff_t lane, int fold) {
  return p->sums + (lane * p->wanted->folds + fold) * p->fold_length;
}

static double *gradient_sums(const pass *p, double *sums, int g) {
  return sums + p->wanted->points + g * p->gradient_length;
}

static double *curvature_sums(const pass *p, double *sums, int point) {
  return gradient_sums(p, sums, p->groups) + point * p->curvature_length;
}

static void load_batch(const model *m, row_set rows, batch *b) {
  tile *const t = &b->x;
  tile_load(t, rows, m->x.dense, rows, false);
  tile_read(t, &m->offset, rows, 0, b->offset);
  for (ptrdiff_t k = 0; k < m->responses; k++)
    tile_read(t, &m->y[k], rows, 0, b->y + k * t->stride);
  tile_read(t, &m->weights, rows, 1, b->weight);
  scale(rows.count, m->weight_scale, b->weight);
  for (int i = 0; i < rows.count; i++) {
    if (b->weight[i] == 0) tile_clear_row(t, i);
  }
}

static void limit_outputs(const tile *t, int outputs, const double *limits, double *eta) {
  const ptrdiff_t end = (ptrdiff_t)outputs * t->stride;
  for (double *own = eta; own < eta + t->count; own++) {
    double top = outputs == 1 ? 0 : *own;
    for (ptrdiff_t k = t->stride; k < end; k += t->stride) top = own[k] > top ? own[k] : top;
    for (ptrdiff_t k = 0; k < end; k += t->stride) {
      if (own[k] < top + limits[0]) own[k] = top + limits[0];
    }
    if (outputs == 1 && *own > limits[1]) *own = limits[1];
  }
}

static void run_tile(const pass *p, worker *w, row_set rows, int fold, double *sums) {
  const model *const m = p->m;
  const tile *const t = &w->rows.x;
  const ptrdiff_t width = (ptrdiff_t)model_outputs(m) * t->stride;
  load_batch(m, rows, &w->rows);
  for (int g = 0; g < p->groups; g++) {
    const input_weights *const weights = &p->weights[p->wanted->par_by_fold * fold * p->groups + g];
    tile_product(t, weights, w->eta);
    for (int k = 0; k < group_size(p, g); k++) {
      const int point = g * p->group + k;
      double *const eta = w->net.eta = w->eta + k * width;
      w->net.slope[0] = w->slope + k * width;
      if (column_present(&m->offset)) add_scaled(t->count, eta, 1, w->rows.offset, eta);
      if (p->wanted->limits) limit_outputs(t, model_outputs(m), p->wanted->limits, eta);
      sums[point] += network_loss(&w->net, &w->rows);
      if (!p->wanted->curvature) continue;
      linear_curvature.add(&w->net, &w->rows, 0, w->work, curvature_sums(p, sums, point));
    }
    if (p->wanted->gradient) tile_cross(t, w->slope, weights->outputs, gradient_sums(p, sums, g));
  }
}

/* A block stays in the cache while each fold takes its own rows from it. */
static void run_block(const pass *p, worker *w, int lane, int first) {
  const int count = p->m->x.rows - first < p->block ? p->m->x.rows - first : p->block;
  if (!p->wanted->fold) {
    run_tile(p, w, (row_set){NULL, first, count}, 0, fold_sums(p, lane, 0));
    return;
  }
  for (int fold = 0; fold < p->wanted->folds; fold++) {
    int held = 0;
    for (int i = first; i < first + count; i++) {
      w->index[held] = i;
      held += p->wanted->fold[i] == fold + 1;
      if (held < w->rows.x.capacity && (i + 1 < first + count || held == 0)) continue;
      run_tile(p, w, (row_set){w->index, 0, held}, fold, fold_sums(p, lane, fold));
      held = 0;
    }
  }
}

static void run_lane(void *context, int lane, int thread) {
  const pass *const p = context;
  const int from = p->first_block + (int)((int64_t)p->blocks * lane / p->lanes);
  const int to = p->first_block + (int)((int64_t)p->blocks * (lane + 1) / p->lanes);
  for (int b = from; b < to; b++) run_block(p, &p->workers[thread], lane, b * p->block);
}

static void prepare_workers(pass *p, int capacity) {
  const model *const m = p->m;
  p->workers = SCRATCH(worker, m->threads);
  for (worker *w = p->workers; w < p->workers + m->threads; w++) {
    *w = (worker){.rows = batch_new(m, capacity), .index = SCRATCH(int, capacity)};
    w->net = network_new(m, &w->rows.x);
    w->eta = tile_matrix(&w->rows.x, (ptrdiff_t)p->group * model_outputs(m));
    w->slope = tile_matrix(&w->rows.x, (ptrdiff_t)p->group * model_outputs(m));
    if (p->wanted->curvature) w->work = tile_matrix(&w->rows.x, linear_curvature.work_columns(m));
  }
}

static void prepare_weights(pass *p) {
  const model *const m = p->m;
  const int count = p->groups * (p->wanted->par_by_fold ? p->wanted->folds : 1);
  const double *par = p->wanted->par;
  p->weights = SCRATCH(input_weights, count);
  for (int k = 0; k < count; k++) {
    const int points = group_size(p, k % p->groups);
    p->weights[k] = input_weights_new(&m->x, points * model_outputs(m));
    input_weights_set(&p->weights[k], &m->x, par);
    par += (ptrdiff_t)points * m->shape.n_par;
  }
}

static void finish_fold(const pass *p, int fold) {
  const model *const m = p->m;
  const path_request *const wanted = p->wanted;
  const ptrdiff_t first = (ptrdiff_t)fold * wanted->points;
  double *const sums = fold_sums(p, 0, fold);
  for (int lane = 1; lane < p->lanes; lane++) {
    add_scaled(p->fold_length, sums, 1, fold_sums(p, lane, fold), sums);
  }
  copy(wanted->points, sums, wanted->value + first);
  for (int g = 0; wanted->gradient && g < p->groups; g++) {
    cross_finish(&m->x, p->weights[g].outputs, gradient_sums(p, sums, g),
                 wanted->gradient + (first + (ptrdiff_t)g * p->group) * m->shape.n_par);
  }
  for (int k = 0; wanted->curvature && k < wanted->points; k++) {
    linear_curvature.finish(m, curvature_sums(p, sums, k),
                            wanted->curvature + (first + k) * curvature_length(&m->shape));
  }
}

void run_path_pass(const model *m, const path_request *wanted) {
  const int outputs = model_outputs(m), capacity = pass_capacity(m, dense_inputs(&m->x));
  pass p = {.m = m, .wanted = wanted};
  p.group = (int)clamp(floor((double)MOST_OUTPUTS / outputs), 1, wanted->points);
  p.groups = (wanted->points + p.group - 1) / p.group;
  /* Random folds then seldom overflow a tile. */
  const double sorted = wanted->folds == 1 ? m->x.rows : 0.88 * capacity * wanted->folds;
  p.block = wanted->fold ? (int)fmin(sorted, 1 << 14) : capacity;
  p.gradient_length = wanted->gradient ? cross_length(&m->x, p.group * outputs) : 0;
  p.curvature_length = wanted->curvature ? linear_curvature.sums_length(m) : 0;
  p.fold_length = wanted->points * (1 + p.curvature_length) + p.groups * p.gradient_length;
  p.fold_length += 8 - p.fold_length % 8; /* lanes share no cache line */
  const ptrdiff_t lane_length = p.fold_length * wanted->folds;
  p.lanes = (double)lane_length * MOST_LANES > MOST_SUMS ? FEWEST_LANES : MOST_LANES;
  p.sums = SCRATCH(double, p.lanes *lane_length);
  clear(p.lanes * lane_length, p.sums);
  prepare_workers(&p, capacity);
  prepare_weights(&p);

  const double each = outputs * (LOSS_COST + 2 * input_cost(&m->x)) +
                      (wanted->curvature ? linear_curvature.row_cost(m) : 0);
  const double wave_cost = each * wanted->points * p.block * p.lanes;
  const int wave = p.lanes * (int)ceil(COST_BETWEEN_INTERRUPTS / wave_cost);
  const int blocks = (int)(((int64_t)m->x.rows + p.block - 1) / p.block);
  for (; p.first_block < blocks; p.first_block += p.blocks) {
    p.blocks = blocks - p.first_block < wave ? blocks - p.first_block : wave;
    run_model_tasks(m, p.lanes, run_lane, &p);
    check_interrupt();
  }
  for (int fold = 0; fold < wanted->folds; fold++) finish_fold(&p, fold);
}

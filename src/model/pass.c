/* The rows are split into lanes whose number depends on the work alone. Each lane adds its tiles
 * in order, and the lanes are added in order, so the count of threads cannot change a result. */
#include "pass.h"
#include "../kernels/interrupt.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"
#include "curvature.h"

#include <math.h>
#include <string.h>

enum { MOST_LANES = 16, FEWEST_LANES_BY_MEMORY = 2 };

/* Work is counted in multiplications. */
static const double LOSS_COST = 100, LANE_COST = 3e5, COST_OF_A_SUM = 50;
static const double COST_BETWEEN_INTERRUPTS = 1e9, MOST_SUMS = 1e6;

typedef struct {
  network net;
  batch rows, held; /* `held` gathers the rows picked for curvature until they fill a tile */
  int *index;
  double *chance, *work;
  double *anchored; /* the rows' curvature at the anchor */
  double curvature_fall;
} worker;

struct pass_engine {
  const model *m;
  const curvature_rule *rule;
  int capacity;
  worker *workers;
  input_weights first, probes, anchor;
  double *sums;
  ptrdiff_t sums_room;
  bool one_lane;
};

typedef struct {
  pass_engine *engine;
  selection rows;
  const request *wanted;
  uint64_t seed;
  double *eta;
  int lanes, first_tile, tiles; /* the tiles of the present wave */
  ptrdiff_t gradient_length, lane_length;
  double values[MOST_LANES];
} pass;

static const curvature_rule *choose_rule(const problem_shape *shape) {
  if (shape->form == CURVATURE_KRONECKER) return &kronecker_curvature;
  if (shape->form == CURVATURE_SPARSE) return &sparse_curvature;
  return shape->n_layers == 1 ? &linear_curvature : &gauss_newton_curvature;
}

int pass_capacity(const model *m, double columns) {
  const bool sums_gram = m->shape.n_layers == 1 && m->shape.form == CURVATURE_FULL;
  return sums_gram ? MOST_TILE_ROWS : tile_capacity(columns);
}

pass_engine *pass_engine_new(const model *m) {
  pass_engine *const e = SCRATCH(pass_engine, 1);
  *e = (pass_engine){.m = m, .rule = choose_rule(&m->shape)};
  double widest = dense_inputs(&m->x);
  for (int l = 0; l < m->shape.n_layers; l++) widest = fmax(widest, m->shape.layers[l].outputs);
  if (e->rule == &gauss_newton_curvature) widest = m->shape.n_par;
  e->capacity = pass_capacity(m, widest);
  e->first = input_weights_new(&m->x, m->shape.layers[0].outputs);
  e->workers = SCRATCH(worker, m->threads);
  for (worker *w = e->workers; w < e->workers + m->threads; w++) {
    *w = (worker){.rows = batch_new(m, e->capacity), .index = SCRATCH(int, e->capacity)};
    w->net = network_new(m, &w->rows.x);
    w->net.first = &e->first;
  }
  return e;
}

static void prepare_curvature(pass_engine *e, const double *probes) {
  for (worker *w = e->workers; w < e->workers + e->m->threads && !w->work; w++) {
    w->held = batch_new(e->m, e->capacity);
    w->chance = tile_matrix(&w->held.x, 1);
    w->work = tile_matrix(&w->held.x, e->rule->work_columns(e->m));
  }
  if (!probes) return;
  if (e->probes.outputs == 0)
    e->probes = input_weights_new(&e->m->x, N_PROBES * model_outputs(e->m));
  input_weights_set(&e->probes, &e->m->x, probes);
}

static void prepare_anchor(pass_engine *e, const double *anchor) {
  const int outputs = model_outputs(e->m);
  if (e->anchor.outputs == 0) {
    e->anchor = input_weights_new(&e->m->x, outputs);
    for (worker *w = e->workers; w < e->workers + e->m->threads; w++) {
      w->anchored = tile_matrix(&w->rows.x, outputs);
    }
  }
  input_weights_set(&e->anchor, &e->m->x, anchor);
}

pass_engine *pass_engine_for_task(const model *m) {
  pass_engine *const e = pass_engine_new(m);
  prepare_curvature(e, NULL);
  e->one_lane = true;
  e->sums_room = gradient_sums_length(m) + e->rule->sums_length(m) + 8;
  e->sums = SCRATCH(double, e->sums_room);
  return e;
}

static void load_batch(const model *m, const selection *s, int start, bool lightly, worker *w) {
  tile *const t = &w->rows.x;
  const int count = s->count - start < t->capacity ? s->count - start : t->capacity;
  const row_set places = {s->places ? s->places + start : NULL, s->first + start, count};
  row_set rows = places;
  if (s->runs > 0) {
    for (int i = 0; i < count; i++) w->index[i] = row_of_place(s, row_at(places, i));
    rows.index = w->index;
  }
  const row_set in_pack = {places.index, places.first - s->packed_from, count};
  tile_load(t, rows, s->packed ? s->packed : m->x.dense, s->packed ? in_pack : rows, lightly);
  for (ptrdiff_t k = 0; k < offset_columns(m); k++) {
    tile_read(t, m->baseline ? &m->baseline[k] : &m->offset, rows, 0,
              w->rows.offset + k * t->stride);
  }
  for (ptrdiff_t k = 0; k < m->responses; k++) {
    tile_read(t, &m->y[k], rows, 0, w->rows.y + k * t->stride);
  }
  tile_read(t, &m->weights, rows, 1, w->rows.weight);
  t->kernels->scale(count, w->rows.weight, w->rows.weight, 0, m->weight_scale, w->rows.weight);
}

static void flush_held(const pass *p, worker *w, double *sums) {
  if (w->held.x.count == 0) return;
  for (int i = w->held.x.count; i < w->held.x.padded; i++) w->held.weight[i] = 0;
  network_forward(&w->net, &w->held);
  network_loss(&w->net, &w->held);
  p->engine->rule->add(&w->net, &w->held, p->seed, w->work, sums);
  w->held.x.count = 0;
}

/* Each row is picked with its own chance and weighted by the inverse, so the sum is unbiased. */
static void sample_curvature(const pass *p, worker *w, int start, double *sums) {
  const double *const probes = p->wanted->probes;
  if (probes) linear_leverage(&w->net, &w->rows, &p->engine->probes, w->work, w->chance);
  int picked = 0;
  for (int i = 0; i < w->rows.x.count; i++) {
    w->chance[i] = p->wanted->hessian_share * (probes ? w->chance[i] : 1);
    w->index[picked] = i;
    picked += keyed_uniform(p->seed, (uint64_t)start + (uint64_t)i) < w->chance[i];
  }
  batch *const held = &w->held;
  for (const int *next = w->index; picked > 0;) {
    const int room = held->x.capacity - held->x.count, taken = picked < room ? picked : room;
    for (int k = 0; k < taken; k++) {
      const int i = next[k], to = held->x.count + k;
      for (ptrdiff_t c = 0; c < p->engine->m->responses; c++) {
        held->y[c * held->x.stride + to] = w->rows.y[c * held->x.stride + i];
      }
      for (ptrdiff_t c = 0; c < offset_columns(p->engine->m); c++) {
        held->offset[c * held->x.stride + to] = w->rows.offset[c * held->x.stride + i];
      }
      held->weight[to] = w->rows.weight[i] / (w->chance[i] < 1 ? w->chance[i] : 1);
    }
    tile_append(&held->x, &w->rows.x, next, taken);
    if (taken == room) flush_held(p, w, sums);
    next += taken;
    picked -= taken;
  }
}

/* A row of weight zero has no slope, but zero times an infinite input is not zero. An infinite
 * input shows in a linear model's outputs, and may not in a network's. */
static bool must_clear_rows(const model *m, const worker *w) {
  if (!column_present(&m->weights)) return false;
  for (int i = 0; i < w->rows.x.count; i++) {
    if (w->rows.weight[i] > 0) continue;
    if (m->shape.n_layers > 1 || !isfinite(w->net.eta[i])) return true;
  }
  return false;
}

static void clear_weightless_rows(batch *rows) {
  for (int i = 0; i < rows->x.count; i++) {
    if (rows->weight[i] > 0) continue;
    tile_clear_row(&rows->x, i);
    rows->offset[i] = 0;
  }
}

/* Evaluates the rows at the anchor, in place of the outputs that the network has. */
static void evaluate_anchor(const pass *p, worker *w) {
  network at_anchor = w->net;
  at_anchor.first = &p->engine->anchor;
  at_anchor.eta = w->net.curvature;
  at_anchor.curvature = w->anchored;
  network_forward(&at_anchor, &w->rows);
  network_loss(&at_anchor, &w->rows);
}

/* The rows' curvature is left halfway to the anchor's. A row that mattered there is then still
 * sampled, so a direction whose curvature has all but gone is not taken to have none. */
static void compare_with_anchor(const pass *p, worker *w) {
  const int outputs = model_outputs(p->engine->m);
  const double negligible = p->wanted->negligible;
  const bool samples = p->wanted->curvature && p->wanted->hessian_share < 1;
  double fall = w->curvature_fall;
  for (ptrdiff_t k = 0; k < outputs; k++) {
    double *const now = w->net.curvature + k * w->rows.x.stride;
    const double *const before = w->anchored + k * w->rows.x.stride;
    for (int i = 0; i < w->rows.x.count; i++) {
      const double weight = outputs > 1 ? w->rows.weight[i] : 1;
      const double then = weight * before[i] + negligible, left = weight * now[i] + negligible;
      if (then > fall * left) fall = then / left;
    }
    for (int i = 0; samples && i < w->rows.x.count; i++) now[i] = 0.5 * (now[i] + before[i]);
  }
  w->curvature_fall = fall;
}

/* The implicit layout of linalg/sparsity.h ends with each row's own curvature. */
static void keep_row_curvature(const pass *p, const worker *w, int start) {
  const selection *const s = &p->rows;
  double *const out = p->wanted->curvature + lines_end(&p->engine->m->shape.pattern);
  for (int i = 0; i < w->rows.x.count; i++) {
    const int place = s->places ? s->places[start + i] : s->first + start + i;
    out[row_of_place(s, place)] = w->net.curvature[i];
  }
}

static double run_tile(const pass *p, worker *w, int start, double *sums) {
  const model *const m = p->engine->m;
  const tile *const t = &w->rows.x;
  load_batch(m, &p->rows, start, !p->wanted->curvature && m->shape.layers[0].outputs == 1, w);
  network_forward(&w->net, &w->rows);
  for (ptrdiff_t k = 0; p->eta && k < model_outputs(m); k++) {
    memcpy(p->eta + k * m->x.rows + start, w->net.eta + k * t->stride,
           (size_t)t->count * sizeof(double));
  }
  if (!m->loss) return 0;
  if (must_clear_rows(m, w)) {
    if (t->in_place) load_batch(m, &p->rows, start, false, w);
    clear_weightless_rows(&w->rows);
    network_forward(&w->net, &w->rows);
  }
  if (p->wanted->anchor) evaluate_anchor(p, w);
  const double value = network_loss(&w->net, &w->rows);
  if (p->wanted->anchor) compare_with_anchor(p, w);
  if (p->wanted->curvature && m->shape.pattern.rows) keep_row_curvature(p, w, start);
  if (p->wanted->gradient) {
    network_backward(&w->net, t);
    add_gradient(&w->net, t, sums);
  }
  if (p->wanted->curvature && p->wanted->hessian_share >= 1) {
    p->engine->rule->add(&w->net, &w->rows, p->seed, w->work, sums + p->gradient_length);
  } else if (p->wanted->curvature) {
    sample_curvature(p, w, start, sums + p->gradient_length);
  }
  return value;
}

static void run_lane(void *context, int lane, int thread) {
  pass *const p = context;
  worker *const w = &p->engine->workers[thread];
  double *const sums = p->engine->sums + lane * p->lane_length;
  if (p->first_tile == 0) memset(sums, 0, (size_t)p->lane_length * sizeof(double));
  const int from = p->first_tile + (int)((int64_t)p->tiles * lane / p->lanes);
  const int to = p->first_tile + (int)((int64_t)p->tiles * (lane + 1) / p->lanes);
  double value = 0;
  for (int k = from; k < to; k++) value += run_tile(p, w, k * p->engine->capacity, sums);
  if (p->wanted->curvature) flush_held(p, w, sums + p->gradient_length);
  p->values[lane] += value;
}

static double row_cost(const pass_engine *e, const request *wanted) {
  const layer_shape first = e->m->shape.layers[0];
  const double later = (double)(e->m->shape.n_par - layer_length(first));
  const double forward = input_cost(&e->m->x) * (first.outputs + 4) + later;
  const double curvature =
      wanted->curvature ? fmin(wanted->hessian_share, 1) * e->rule->row_cost(e->m) : 0;
  return LOSS_COST + forward * (wanted->gradient ? 2 : 1) + curvature;
}

/* Doubling the lanes must save more of a lane's work than it costs to clear and add their sums. */
static int count_lanes(double cost, int tiles, ptrdiff_t lane_length) {
  const double length = (double)lane_length;
  const double by_memory = fmax(FEWEST_LANES_BY_MEMORY, MOST_SUMS / length);
  const double most = fmin(fmin(MOST_LANES, tiles), fmin(by_memory, cost / LANE_COST));
  int lanes = 1;
  while (2 * lanes <= most && cost / (2 * lanes) >= lanes * COST_OF_A_SUM * length) lanes *= 2;
  return lanes;
}

static totals add_lanes(const pass *p) {
  const pass_engine *const e = p->engine;
  double value = p->values[0];
  for (int lane = 1; lane < p->lanes; lane++) {
    const double *const own = e->sums + lane * p->lane_length;
    for (ptrdiff_t k = 0; k < p->lane_length; k++) e->sums[k] += own[k];
    value += p->values[lane];
  }
  if (p->wanted->gradient) gradient_finish(e->m, e->sums, p->wanted->gradient);
  if (p->wanted->curvature)
    e->rule->finish(e->m, e->sums + p->gradient_length, p->wanted->curvature);
  totals sums = {value, isnan(e->m->dispersion) ? 2 * value : e->m->dispersion * p->rows.count, 1};
  for (int k = 0; k < e->m->threads; k++) {
    sums.curvature_fall = fmax(sums.curvature_fall, e->workers[k].curvature_fall);
  }
  return sums;
}

totals run_pass(pass_engine *e, selection rows, const request *wanted, uint64_t seed, double *eta) {
  const model *const m = e->m;
  input_weights_set(&e->first, &m->x, wanted->par);
  for (worker *w = e->workers; w < e->workers + m->threads; w++) {
    w->net.par = wanted->par;
    w->net.barrier = wanted->barrier;
    w->curvature_fall = 1;
  }
  if (wanted->anchor) prepare_anchor(e, wanted->anchor);
  if (wanted->curvature) prepare_curvature(e, wanted->probes);
  if (wanted->curvature && m->shape.pattern.rows && rows.count != m->x.rows) {
    memset(wanted->curvature, 0, (size_t)curvature_length(&m->shape) * sizeof(double));
  }

  pass p = {.engine = e, .rows = rows, .wanted = wanted, .seed = seed};
  p.eta = eta;
  p.gradient_length = wanted->gradient ? gradient_sums_length(m) : 0;
  p.lane_length = p.gradient_length + (wanted->curvature ? e->rule->sums_length(m) : 0);
  p.lane_length += 8 - p.lane_length % 8; /* lanes share no cache line */
  const int tiles = (int)(((int64_t)rows.count + e->capacity - 1) / e->capacity);
  const double cost = row_cost(e, wanted);
  p.lanes = e->one_lane ? 1 : count_lanes(cost * rows.count, tiles, p.lane_length);
  if (p.lanes * p.lane_length > e->sums_room) {
    e->sums_room = p.lanes * p.lane_length;
    e->sums = SCRATCH(double, e->sums_room);
  }

  const int wave = p.lanes * (int)ceil(COST_BETWEEN_INTERRUPTS / (cost * e->capacity * p.lanes));
  do {
    p.tiles = tiles - p.first_tile < wave ? tiles - p.first_tile : wave;
    run_model_tasks(m, p.lanes, run_lane, &p);
    check_interrupt();
    p.first_tile += p.tiles;
  } while (p.first_tile < tiles);
  return add_lanes(&p);
}

#include "sampled_model.h"
#include "../data/scratch.h"
#include "pass.h"

#include <R_ext/Random.h>
#include <R_ext/Utils.h>

#include <math.h>
#include <string.h>

static const double MOST_PACKED_CELLS = 5e7;

typedef struct {
  const model *m;
  pass_engine *engine;
  sampling_plan plan;
  int runs;
  int *order, *places;
  int *pool, *slots; /* for draw(): the numbers from zero up, and a record of what it disturbed */
  column *packed;
  double *packed_values;
  int packed_rows, packed_room;
  double *link_par; /* the parameters at which the plan's link was written */
  bool link_written;
} sampler;

uint64_t draw_seed(void) {
  GetRNGstate();
  const uint64_t seed = (uint64_t)R_unif_index(0x1p48);
  PutRNGstate();
  return seed;
}

/* `count` distinct numbers below `among`: those of sample.int(among, count), less one. */
static void draw(sampler *s, int among, int count, int *out) {
  GetRNGstate();
  for (int k = 0; k < count; k++) {
    const int slot = s->slots[k] = (int)R_unif_index(among - k);
    out[k] = s->pool[slot];
    s->pool[slot] = s->pool[among - k - 1];
    if ((k + 1) % (1 << 20) == 0) R_CheckUserInterrupt();
  }
  PutRNGstate();
  for (int k = 0; k < count; k++) s->pool[s->slots[k]] = s->slots[k];
}

static void make_pool(sampler *s) {
  if (s->pool) return;
  const int size = s->m->x.rows >> s->plan.run_shift;
  s->pool = SCRATCH(int, size);
  s->slots = SCRATCH(int, size);
  s->order = SCRATCH(int, size);
  s->places = SCRATCH(int, size);
  for (int k = 0; k < size; k++) s->pool[k] = k;
}

static void shuffle(problem *self, int64_t count) {
  sampler *const s = self->data;
  make_pool(s);
  s->runs = (int)(count >> s->plan.run_shift);
  s->packed_rows = 0;
  draw(s, s->m->x.rows >> s->plan.run_shift, s->runs, s->order);
}

/* Extends the copy of the dense columns to the first `rows` places. NULL if it cannot hold them. */
static const column *pack(sampler *s, int rows) {
  const design *const x = &s->m->x;
  if (rows > s->packed_room || rows > s->runs) return NULL;
  if (rows <= s->packed_rows) return s->packed;
  const row_set added = {s->order + s->packed_rows, 0, rows - s->packed_rows};
  for (ptrdiff_t j = 0; j < x->n_dense; j++) {
    double *const values = s->packed_values + j * s->packed_room;
    column_read(current_kernels(), &x->dense[j], NULL, added, 0, 1, values + s->packed_rows);
    s->packed[j] = (column){.doubles = values};
    R_CheckUserInterrupt();
  }
  s->packed_rows = rows;
  return s->packed;
}

static selection select_rows(sampler *s, sample rows) {
  selection chosen = {.first = (int)rows.from, .count = (int)sample_size(rows)};
  if (chosen.count == s->m->x.rows && rows.drawn == 0) return chosen;
  chosen.order = s->order;
  chosen.runs = s->runs;
  chosen.run_shift = s->plan.run_shift;
  if (rows.drawn > 0) {
    make_pool(s);
    draw(s, (int)rows.to, chosen.count, s->places);
    chosen.places = s->places;
  }
  /* A draw from all the rows needs no order, and must not use one that is only partly drawn. */
  if (rows.drawn > 0 && rows.to == s->m->x.rows && s->runs < rows.to) chosen.runs = 0;
  if (chosen.runs > 0 && rows.to < s->m->x.rows) chosen.packed = pack(s, (int)rows.to);
  return chosen;
}

static totals evaluate(problem *self, const request *wanted) {
  sampler *const s = self->data;
  const selection rows = select_rows(s, wanted->rows);
  const bool writes_link = s->plan.link && rows.count == s->m->x.rows && !rows.places;
  if (writes_link) {
    memcpy(s->link_par, wanted->par, (size_t)self->shape.n_par * sizeof(double));
    s->link_written = true;
  }
  const bool random = wanted->share < 1 || self->shape.form == CURVATURE_KRONECKER;
  const uint64_t seed = wanted->curvature && random ? draw_seed() : 0;
  self->terms_read += rows.count;
  return run_pass(s->engine, rows, wanted, seed, writes_link ? s->plan.link : NULL);
}

void problem_write_link(problem *self, const double *par) {
  const sampler *const s = self->data;
  const size_t bytes = (size_t)self->shape.n_par * sizeof(double);
  if (s->link_written && memcmp(par, s->link_par, bytes) == 0) return;
  evaluate(self, &(request){.par = par, .rows = {0, self->n_terms, 0}});
}

problem model_problem(const model *m, sampling_plan plan) {
  sampler *const s = SCRATCH(sampler, 1);
  *s = (sampler){.m = m, .engine = pass_engine_new(m), .plan = plan};
  s->link_par = SCRATCH(double, m->shape.n_par);
  if (plan.pack && plan.run_shift == 0 && m->x.n_dense > 0) {
    s->packed_room = (int)fmin(m->x.rows, MOST_PACKED_CELLS / m->x.n_dense);
    s->packed_values = SCRATCH(double, (ptrdiff_t)s->packed_room * m->x.n_dense);
    s->packed = SCRATCH(column, m->x.n_dense);
  }
  return (problem){m->x.rows, m->shape, shuffle, evaluate, s, 0};
}

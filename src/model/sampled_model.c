#include "sampled_model.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"
#include "pass.h"

#include <R_ext/Random.h>
#include <R_ext/Utils.h>

#include <math.h>
#include <string.h>

static const double MOST_PREFIX_CELLS = 5e7, MOST_BATCH_CELLS = 2e6;
enum { ROWS_PACKED_AT_ONCE = 1 << 16, MOST_PREFETCHED = 4096 };

typedef struct {
  const model *m;
  pass_engine *engine;
  sampling_plan plan;
  int runs;
  int *order, *places;
  int *pool, *slots; /* for draw(): the numbers from zero up, and a record of what it disturbed */
  uint64_t *marks;   /* for sort_places(): a bit for each place, all zero between calls */
  column *packed;
  double *packed_values;
  int *packed_index;
  int packed_from, packed_rows, packed_room;
  double *eta_par; /* the parameters at which the plan's eta was written */
  bool eta_written;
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
  s->marks = SCRATCH(uint64_t, size / 64 + 1);
  memset(s->marks, 0, (size_t)(size / 64 + 1) * sizeof(uint64_t));
}

/* Drawn rows are read several times faster in the order in which they lie in memory. */
static void sort_places(sampler *s, selection *chosen) {
  int *const places = s->places;
  for (int k = 0; k < chosen->count; k++) {
    const int place = chosen->packed ? places[k] : row_of_place(chosen, places[k]);
    s->marks[place / 64] |= UINT64_C(1) << (place % 64);
  }
  if (!chosen->packed) chosen->runs = 0;
  for (int word = 0, k = 0; k < chosen->count; word++) {
    for (uint64_t *const bits = &s->marks[word]; *bits; *bits &= *bits - 1) {
      places[k++] = 64 * word + __builtin_ctzll(*bits);
    }
  }
}

static void shuffle(problem *self, int64_t count) {
  sampler *const s = self->data;
  make_pool(s);
  s->runs = (int)(count >> s->plan.run_shift);
  s->packed_rows = 0;
  draw(s, s->m->x.rows >> s->plan.run_shift, s->runs, s->order);
}

typedef struct {
  const sampler *s;
  row_set rows;
} packing_job;

static void pack_column(void *context, int j, int thread) {
  (void)thread;
  const packing_job *const job = context;
  const sampler *const s = job->s;
  const column *const x = &s->m->x.dense[j], *const next = j + 1 < s->m->x.n_dense ? x + 1 : x;
  double *const values = s->packed_values + (ptrdiff_t)j * s->packed_room;
  column_read(current_kernels(), x, job->rows.count < MOST_PREFETCHED ? next : x, job->rows, 0, 1,
              values + s->packed_rows);
  s->packed[j] = (column){.doubles = values};
}

/* Makes the copy of the dense columns hold the places [from, to), if it has room for them. */
static void pack(sampler *s, int from, int to, selection *chosen) {
  if (to - from > s->packed_room) return;
  if (from != s->packed_from) s->packed_rows = 0;
  chosen->packed = s->packed;
  chosen->packed_from = s->packed_from = from;
  while (s->packed_rows < to - from) {
    const int count = (int)fmin(to - from - s->packed_rows, ROWS_PACKED_AT_ONCE);
    for (int i = 0; i < count; i++)
      s->packed_index[i] = row_of_place(chosen, from + s->packed_rows + i);
    run_tasks(s->m->x.n_dense, s->m->threads, pack_column,
              &(packing_job){s, {s->packed_index, 0, count}});
    s->packed_rows += count;
    R_CheckUserInterrupt();
  }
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
  const bool prefix = s->plan.pack == PACK_PREFIX;
  if (chosen.runs > 0 && (prefix ? rows.to < s->m->x.rows : rows.drawn == 0)) {
    pack(s, prefix ? 0 : chosen.first, (int)rows.to, &chosen);
  }
  if (rows.drawn > 0) sort_places(s, &chosen);
  return chosen;
}

static totals evaluate(problem *self, const request *wanted) {
  sampler *const s = self->data;
  const selection rows = select_rows(s, wanted->rows);
  const bool writes_eta = s->plan.eta && rows.count == s->m->x.rows && !rows.places;
  if (writes_eta) {
    memcpy(s->eta_par, wanted->par, (size_t)self->shape.n_par * sizeof(double));
    s->eta_written = true;
  }
  const bool random = wanted->hessian_share < 1 || self->shape.form == CURVATURE_KRONECKER;
  const uint64_t seed = wanted->curvature && random ? draw_seed() : 0;
  self->terms_read += rows.count;
  return run_pass(s->engine, rows, wanted, seed, writes_eta ? s->plan.eta : NULL);
}

void problem_write_eta(problem *self, const double *par) {
  const sampler *const s = self->data;
  const size_t bytes = (size_t)self->shape.n_par * sizeof(double);
  if (s->eta_written && memcmp(par, s->eta_par, bytes) == 0) return;
  evaluate(self, &(request){.par = par, .rows = {0, self->n_terms, 0}});
}

problem model_problem(const model *m, sampling_plan plan) {
  sampler *const s = SCRATCH(sampler, 1);
  *s = (sampler){.m = m, .engine = pass_engine_new(m), .plan = plan};
  s->eta_par = SCRATCH(double, m->shape.n_par);
  if (plan.pack != PACK_NOTHING && m->x.n_dense > 0) {
    const double cells = plan.pack == PACK_PREFIX ? MOST_PREFIX_CELLS : MOST_BATCH_CELLS;
    s->packed_room = (int)fmin(m->x.rows, cells / m->x.n_dense);
    s->packed_index = SCRATCH(int, fmin(s->packed_room, ROWS_PACKED_AT_ONCE));
    s->packed_values = SCRATCH(double, (ptrdiff_t)s->packed_room * m->x.n_dense);
    s->packed = SCRATCH(column, m->x.n_dense);
  }
  return (problem){m->x.rows, m->shape, shuffle, evaluate, s, 0, m->threads};
}

#include "member.h"
#include "../kernels/scratch.h"
#include "curvature.h"
#include "pass.h"
#include "sampled_model.h"

typedef struct {
  model m;
  pass_engine *engine;
  int *rows; /* the row at each place */
  uint64_t seed, draws;
} member_rows;

static double next_uniform(member_rows *s) { return keyed_uniform(s->seed, s->draws++); }

static void shuffle(problem *self, int64_t count) {
  member_rows *const s = self->data;
  for (int64_t k = 0; k < count; k++) {
    const int64_t other = k + (int64_t)(next_uniform(s) * (double)(self->n_terms - k));
    const int row = s->rows[other];
    s->rows[other] = s->rows[k];
    s->rows[k] = row;
  }
}

static totals evaluate(problem *self, const request *wanted) {
  member_rows *const s = self->data;
  const selection rows = {.places = s->rows + wanted->rows.from,
                          .count = (int)sample_size(wanted->rows)};
  self->terms_read += rows.count;
  return run_pass(s->engine, rows, wanted, (uint64_t)(next_uniform(s) * 0x1p53), NULL);
}

static const column *baseline_columns(const model *m, const double *baseline) {
  column *const columns = SCRATCH(column, model_outputs(m));
  for (ptrdiff_t k = 0; k < model_outputs(m); k++) {
    columns[k] = (column){.doubles = baseline + k * m->x.rows};
  }
  return columns;
}

problem member_problem(const model *m, const int *fold, int own, const double *baseline,
                       sample *held_out) {
  member_rows *const s = SCRATCH(member_rows, 1);
  *s = (member_rows){.m = *m, .rows = SCRATCH(int, m->x.rows), .seed = draw_seed()};
  s->m.threads = 1;
  if (baseline) s->m.baseline = baseline_columns(m, baseline);
  s->engine = pass_engine_for_task(&s->m);
  int places = 0;
  for (int i = 0; i < m->x.rows; i++) {
    if (fold[i] >= 0 && fold[i] != own) s->rows[places++] = i;
  }
  const int terms = places;
  for (int i = 0; i < m->x.rows; i++) {
    if (fold[i] == own) s->rows[places++] = i;
  }
  *held_out = (sample){terms, places, 0};
  return (problem){
      .n_terms = terms, .shape = m->shape, .shuffle = shuffle, .evaluate = evaluate, .data = s};
}

/* One pass of a model over some rows: each tile is read once, and gives its value, gradient and
 * curvature while it is in the cache. */
#ifndef SIRTR_MODEL_PASS_H
#define SIRTR_MODEL_PASS_H

#include "model.h"

/* Which rows a pass reads: `count` places, listed in `places` or else starting at `first`. */
typedef struct {
  const int *places;
  int first, count;
  /* Places map to rows in runs of 2^run_shift; `order` lists the first `runs` of them. Any later
   * place is its own row, as all are when `runs` is zero. */
  const int *order;
  int runs, run_shift;
  /* NULL, or a copy of the dense columns in order of place, from the place `packed_from` on. */
  const column *packed;
  int packed_from;
} selection;

static inline int row_of_place(const selection *s, int place) {
  const int run = place >> s->run_shift;
  return run < s->runs ? place + (s->order[run] - run) * (1 << s->run_shift) : place;
}

/* The rows of a tile. Each tile adds to every entry of a Gram matrix, so those get the longest. */
int pass_capacity(const model *m, double columns);

typedef struct pass_engine pass_engine;

pass_engine *pass_engine_new(const model *m);

/* An engine for a model of one thread, whose passes take no memory from R unless they have probes.
 * So they can run inside a task. */
pass_engine *pass_engine_for_task(const model *m);

/* Answers `wanted` on `rows`, ignoring its own sample. The seed picks the rows for curvature.
 * With `eta`, a matrix with a row for each of the design's, the outputs are written there too;
 * a model without a loss gives nothing else. */
totals run_pass(pass_engine *engine, selection rows, const request *wanted, uint64_t seed,
                double *eta);

#endif

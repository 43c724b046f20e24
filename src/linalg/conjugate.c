#include "conjugate.h"
#include "../kernels/interrupt.h"
#include "vector.h"

/* A well linked system needs fewer steps than this. An entry of a hash table costs about as much as
 * ENTRY_COST entries of a product. */
enum { USUAL_STEPS = 20, ENTRY_COST = 2 };

static ptrdiff_t vector_length(const conjugate *c) {
  return ((ptrdiff_t)c->s.leading + c->s.count) * c->s.lanes;
}

conjugate *conjugate_new(schur_operator s) {
  conjugate *const c = NEW(conjugate);
  *c = (conjugate){.s = s};
  c->residual = new_vector(vector_length(c));
  c->scaled = new_vector(vector_length(c));
  c->direction = new_vector(vector_length(c));
  c->product = new_vector(vector_length(c));
  return c;
}

static void lane_dots(const conjugate *c, const double *x, const double *y, double *out) {
  const int lanes = c->s.lanes;
  double sums[MOST_SYSTEMS] = {0};
  for (ptrdiff_t at = 0; at < vector_length(c); at += lanes) {
    for (int k = 0; k < lanes; k++) sums[k] += x[at + k] * y[at + k];
  }
  copy(lanes, sums, out);
}

/* out = x + sign * a y, with a number a for each lane. */
static void lane_add(const conjugate *c, const double *x, double sign, const double *a,
                     const double *y, double *out) {
  const int lanes = c->s.lanes;
  for (ptrdiff_t at = 0; at < vector_length(c); at += lanes) {
    for (int k = 0; k < lanes; k++) out[at + k] = x[at + k] + sign * a[k] * y[at + k];
  }
}

/* This also leaves the preconditioned residual in `scaled`. */
void conjugate_measure(const conjugate *c, const cholesky *leading, double *left) {
  const schur_operator *const s = &c->s;
  double *const rest = c->scaled + (ptrdiff_t)s->leading * s->lanes;
  copy(vector_length(c), c->residual, c->scaled);
  if (leading) {
    cholesky_solve(leading, c->scaled);
  } else {
    clear(rest - c->scaled, c->scaled);
  }
  if (c->factor.size > 0) partial_cholesky_solve(&c->factor, s->lanes, rest);
  for (ptrdiff_t j = 0; c->factor.size == 0 && j < s->count; j++) {
    const bool sound = s->pivot[j] > LEAST_PIVOT * s->scale[j];
    scale(s->lanes, 1 / (sound ? s->pivot[j] : s->scale[j]), rest + j * s->lanes);
  }
  lane_dots(c, c->residual, c->scaled, left);
}

/* S is given up if it outgrows the data. */
static void factor_matrix(conjugate *c, const void *matrix) {
  enum { ALWAYS_ROOM = 1 << 20 };
  if (!c->entries.slots) c->entries = entry_table_new(ALWAYS_ROOM + (ptrdiff_t)c->s.product_work);
  c->fresh = true;
  if (table_is_full(&c->entries)) return;
  table_clear(&c->entries);
  c->s.form(matrix, &c->entries);
  if (table_is_full(&c->entries)) return;
  if (c->factor.size == 0) c->factor = partial_cholesky_new(&c->entries, c->s.count);
  partial_cholesky_factor(&c->factor, &c->entries, c->s.pivot, c->s.scale);
}

/* Takes up to `most` steps, and returns whether every lane has ended. A lane ends at its goal, or
 * when rounding leaves its direction no curvature. */
static bool iterate(conjugate *c, const void *matrix, const cholesky *leading, const double *goal,
                    double most, double *x) {
  const int lanes = c->s.lanes;
  double left[MOST_SYSTEMS], before[MOST_SYSTEMS], share[MOST_SYSTEMS];
  bool ended[MOST_SYSTEMS] = {false};
  conjugate_measure(c, leading, left);
  copy(vector_length(c), c->scaled, c->direction);
  for (int step = 0;; step++) {
    bool all_ended = true;
    for (int k = 0; k < lanes; k++) all_ended &= ended[k] |= !(left[k] > goal[k]);
    if (all_ended || step >= most) return all_ended;
    c->s.multiply(matrix, c->direction, c->product);
    lane_dots(c, c->direction, c->product, share);
    for (int k = 0; k < lanes; k++) {
      const double length = left[k] / share[k];
      ended[k] |= !(length > 0 && isfinite(length));
      share[k] = ended[k] ? 0 : length;
    }
    lane_add(c, x, 1, share, c->direction, x);
    lane_add(c, c->residual, -1, share, c->product, c->residual);
    copy(lanes, left, before);
    conjugate_measure(c, leading, left);
    for (int k = 0; k < lanes; k++) share[k] = ended[k] ? 0 : left[k] / before[k];
    lane_add(c, c->scaled, 1, share, c->direction, c->direction);
    check_interrupt();
  }
}

void conjugate_solve(conjugate *c, const void *matrix, const cholesky *leading, const double *goal,
                     double *x) {
  const double patience = USUAL_STEPS + ENTRY_COST * c->s.forming_work / (c->s.product_work + 1);
  if (!c->fresh) {
    if (iterate(c, matrix, leading, goal, patience, x)) return;
    factor_matrix(c, matrix);
  }
  /* Without rounding, there would be no more steps than unknowns. */
  iterate(c, matrix, leading, goal, 100 + 2.0 * (c->s.leading + c->s.count), x);
}

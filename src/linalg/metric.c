#include "metric.h"
#include "vector.h"

#include <R_ext/Random.h>

static const double MOST_PAIR_CELLS = 1e7;

/* Leaves the decrement right to a few digits, up to a condition number of a million. */
static const double STEP_ACCURACY = 1e-10;

metric metric_new(const problem *p, bool shift_invariant, const double *scaling) {
  const problem_shape *const shape = &p->shape;
  metric b = {
      .n_par = shape->n_par, .n_blocks = curvature_matrices(shape), .scaling = scaling, .scale = 1};
  b.scaled = norm(b.n_par, scaling) > 0;
  b.extra = new_vector(b.n_par);
  b.blocks = (cholesky *)R_alloc((size_t)b.n_blocks, sizeof(cholesky));
  for (int k = 0; k < b.n_blocks; k++) b.blocks[k] = cholesky_new(curvature_matrix(shape, k));
  b.centred_outputs = shift_invariant ? shape->layers[0].outputs : 1;
  if (shape->form == CURVATURE_SPARSE) {
    b.sparse = NEW(elimination);
    *b.sparse = elimination_new(&shape->pattern, STEP_ACCURACY, p->threads);
  }
  b.rough = shape->form != CURVATURE_FULL && !b.sparse;
  b.room = (int)fmax(5, fmin(MOST_PAIRS, MOST_PAIR_CELLS / b.n_par));
  b.work = new_vector(b.n_par);
  b.damped_change = new_vector(b.n_par);
  return b;
}

static void centre(const metric *b, double *x) {
  const ptrdiff_t outputs = b->centred_outputs, inputs = b->n_par / outputs;
  for (ptrdiff_t j = 0; j < inputs && outputs > 1; j++) {
    double sum = 0;
    for (ptrdiff_t k = 0; k < outputs; k++) sum += x[k * inputs + j];
    for (ptrdiff_t k = 0; k < outputs; k++) x[k * inputs + j] -= sum / (double)outputs;
  }
}

static void apply_blocks(const metric *b, void (*apply)(const cholesky *, double *), double *x) {
  centre(b, x);
  for (ptrdiff_t k = 0; k < b->n_blocks; k++) apply(&b->blocks[k], x + k * b->blocks[k].shape.size);
  centre(b, x);
}

/* Pair k as the damped matrix would have given it, or the pairs would undo the damping. It lasts
 * until the next call. */
static secant_pair damped_pair(const metric *b, int k) {
  const secant_pair pair = b->pairs[k];
  if (b->damping == 0) return pair;
  for (int j = 0; j < b->n_par; j++) {
    b->damped_change[j] =
        pair.change[j] + b->damping * b->scaling[j] * b->scaling[j] * pair.step[j];
  }
  return (secant_pair){pair.step, b->damped_change, dot(b->n_par, pair.step, b->damped_change)};
}

/* Makes the blocks agree with the newest pair, on average. */
static void rescale(metric *b) {
  if (!b->rough || b->n_pairs == 0) return;
  const secant_pair newest = damped_pair(b, b->n_pairs - 1);
  copy(b->n_par, newest.change, b->work);
  apply_blocks(b, cholesky_solve, b->work);
  const double scale = newest.product / dot(b->n_par, newest.change, b->work);
  if (isfinite(scale) && scale > 0) b->scale = scale;
}

void metric_set(metric *b, const double *curvature, const double *extra) {
  b->curvature = curvature;
  copy(b->n_par, extra, b->extra);
  b->damping = NAN;
  metric_damp(b, 0);
}

void metric_damp(metric *b, double damping) {
  if (damping == b->damping) return;
  b->damping = damping;
  for (int j = 0; j < b->n_par; j++)
    b->work[j] = b->extra[j] + damping * b->scaling[j] * b->scaling[j];
  const double *curvature = b->curvature, *extra = b->work;
  if (b->sparse) {
    elimination_set(b->sparse, curvature, extra);
    elimination_factor(b->sparse);
  }
  for (int k = 0; k < b->n_blocks; k++) {
    cholesky *const block = &b->blocks[k];
    cholesky_factor(block, curvature, extra);
    curvature += matrix_length(block->shape);
    extra += block->shape.size;
  }
  rescale(b);
}

void metric_add_pair(metric *b, const double *step, const double *change) {
  const double product = dot(b->n_par, step, change);
  if (!(product > 0 && isfinite(product))) return;
  if (b->n_pairs == b->room) {
    const secant_pair oldest = b->pairs[0];
    memmove(b->pairs, b->pairs + 1, (size_t)--b->n_pairs * sizeof(secant_pair));
    b->pairs[b->n_pairs] = oldest;
  }
  secant_pair *const pair = &b->pairs[b->n_pairs++];
  if (!pair->step) *pair = (secant_pair){new_vector(b->n_par), new_vector(b->n_par), 0};
  copy(b->n_par, step, pair->step);
  copy(b->n_par, change, pair->change);
  pair->product = product;
  rescale(b);
}

/* The two-loop recursion. */
void metric_solve(const metric *b, double *x) {
  double share[MOST_PAIRS] = {0};
  const int n_pairs = b->n_pairs;
  for (int k = n_pairs - 1; k >= 0; k--) {
    const secant_pair pair = damped_pair(b, k);
    share[k] = dot(b->n_par, pair.step, x) / pair.product;
    add_scaled(b->n_par, x, -share[k], pair.change, x);
  }
  if (b->sparse) elimination_solve(b->sparse, x);
  apply_blocks(b, cholesky_solve, x);
  scale(b->n_par, b->scale, x);
  for (int k = 0; k < n_pairs; k++) {
    const secant_pair pair = damped_pair(b, k);
    const double back = dot(b->n_par, pair.change, x) / pair.product;
    add_scaled(b->n_par, x, share[k] - back, pair.step, x);
  }
}

void metric_probes(const metric *b, double *probes) {
  const double size = 1 / sqrt(b->n_par);
  GetRNGstate();
  for (ptrdiff_t j = 0; j < (ptrdiff_t)N_PROBES * b->n_par; j++) probes[j] = size * norm_rand();
  PutRNGstate();
  for (ptrdiff_t u = 0; u < N_PROBES; u++) apply_blocks(b, cholesky_colour, probes + u * b->n_par);
}

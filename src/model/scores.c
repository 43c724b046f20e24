/* The rows are read in order. A cluster holds a slot for its sum from its first row to its last, so
 * memory grows only with the clusters that are open at once. Where the sums of all the clusters are
 * small beside the data they are simply kept, and threads can then share the rows. */
#include "scores.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"

#include <R_ext/Utils.h>

#include <string.h>

typedef struct {
  const score_source *source;
  ptrdiff_t inputs, length;
  tile rows;
  /* The tile's dense inputs, or its products with the directions. */
  const double *dense;
  int n_dense;
  /* A cluster of one row then adds to a Gram matrix, which is quick for sparse rows. */
  bool uses_gram;
  double *weights, *work, *sum;
} reader;

typedef struct {
  const clustering *of;
  int *left, *slot; /* for each cluster: the rows to come, and its slot or -1 */
  int *vacant, n_vacant;
  double *slots, *gram;
  double *closed; /* a tile of the sums that wait to be multiplied */
  int n_closed;
} tally;

static double *zeros(ptrdiff_t count) {
  return memset(SCRATCH(double, count + 1), 0, (size_t)count * sizeof(double));
}

/* Counts each cluster's rows, and returns the most clusters that are open at once. */
static int count_rows(const tally *t, int rows) {
  const clustering *const of = t->of;
  for (int g = 0; g <= of->n_clusters; g++) t->left[g] = t->slot[g] = 0;
  int most = 1, open = 0;
  for (int i = 0; of->cluster && i < rows; i++) t->left[of->cluster[i]]++;
  for (int i = 0; of->cluster && i < rows; i++) {
    const int g = of->cluster[i];
    if (g <= of->n_shared) continue;
    open += t->slot[g]++ == 0;
    if (open > most) most = open;
    open -= t->slot[g] == t->left[g];
  }
  for (int g = 0; g <= of->n_clusters; g++) t->slot[g] = -1;
  return most;
}

static tally tally_new(const reader *r, const clustering *of) {
  tally t = {.of = of,
             .left = SCRATCH(int, of->n_clusters + 1),
             .slot = SCRATCH(int, of->n_clusters + 1),
             .closed = tile_matrix(&r->rows, r->length),
             .gram = r->uses_gram ? zeros(r->length * r->length) : NULL};
  t.n_vacant = count_rows(&t, r->source->x->rows);
  t.vacant = SCRATCH(int, t.n_vacant);
  for (int k = 0; k < t.n_vacant; k++) t.vacant[k] = k;
  t.slots = zeros(t.n_vacant * r->length);
  return t;
}

/* Adds the score of the tile's row i, which is the design's `row`. Sparse columns stay raw. */
static void add_score(const reader *r, int i, int row, double *sum) {
  const score_source *const s = r->source;
  const sparse_window *const x = &r->rows.sparse;
  const bool sparse = r->inputs > r->n_dense;
  for (ptrdiff_t k = 0; k < s->outputs; k++, sum += r->inputs) {
    const double slope = s->slopes[k * s->x->rows + row];
    for (ptrdiff_t j = 0; j < r->n_dense; j++) sum[j] += slope * r->dense[j * r->rows.stride + i];
    for (int e = sparse ? x->begin[i] : 0; sparse && e < x->end[i]; e++) {
      sum[r->n_dense + x->column[e]] += x->value ? slope * x->value[e] : slope;
    }
  }
}

/* Moves a finished sum to the reader's own, standardised, and leaves zeros. */
static void take_sum(const reader *r, double *sum) {
  const size_t bytes = (size_t)r->length * sizeof(double);
  if (r->source->directions) memcpy(r->sum, sum, bytes);
  for (ptrdiff_t at = 0; !r->source->directions && at < r->length; at += r->inputs) {
    cross_finish(r->source->x, 1, sum + at, r->sum + at);
  }
  memset(sum, 0, bytes);
}

static void multiply_closed(const reader *r, tally *t) {
  const int padded = round_up(t->n_closed, ROW_PADDING), stride = r->rows.stride;
  for (ptrdiff_t j = 0; j < r->length; j++) {
    for (int i = t->n_closed; i < padded; i++) t->closed[j * stride + i] = 0;
  }
  const operand sums = {t->closed, (int)r->length};
  if (padded > 0) r->rows.kernels->cross(padded, stride, sums, sums, true, t->of->meat, r->length);
  t->n_closed = 0;
}

static void close_cluster(const reader *r, tally *t, int slot) {
  take_sum(r, t->slots + slot * r->length);
  t->vacant[t->n_vacant++] = slot;
  for (ptrdiff_t j = 0; j < r->length; j++) t->closed[j * r->rows.stride + t->n_closed] = r->sum[j];
  if (++t->n_closed == r->rows.capacity) multiply_closed(r, t);
}

/* Returns the row's weight in the Gram matrix. */
static double add_row(const reader *r, tally *t, int i, int row) {
  const int g = t->of->cluster ? t->of->cluster[row] : 0;
  if (t->of->cluster && g <= t->of->n_shared) {
    if (g > 0) add_score(r, i, row, t->of->shared + (g - 1) * r->length);
    return 0;
  }
  const bool first = t->slot[g] < 0, last = g == 0 || --t->left[g] == 0;
  if (first && last && r->uses_gram) return r->source->slopes[row] * r->source->slopes[row];
  const int slot = first ? t->vacant[--t->n_vacant] : t->slot[g];
  add_score(r, i, row, t->slots + slot * r->length);
  t->slot[g] = last ? -1 : slot;
  if (last) close_cluster(r, t, slot);
  return 0;
}

static void add_tile(const reader *r, tally *t, int first_row) {
  bool any_single = false;
  for (int i = 0; i < r->rows.padded; i++) {
    r->weights[i] = i < r->rows.count ? add_row(r, t, i, first_row + i) : 0;
    any_single |= r->weights[i] != 0;
  }
  if (any_single) tile_gram(&r->rows, r->weights, r->work, t->gram);
}

static void finish(const reader *r, tally *t) {
  multiply_closed(r, t);
  mirror_upper(r->length, t->of->meat);
  if (t->gram) gram_finish(r->source->x, t->gram);
  for (ptrdiff_t k = 0; t->gram && k < r->length * r->length; k++) t->of->meat[k] += t->gram[k];
  for (ptrdiff_t g = 0; g < t->of->n_shared; g++) {
    take_sum(r, t->of->shared + g * r->length);
    memcpy(t->of->shared + g * r->length, r->sum, (size_t)r->length * sizeof(double));
  }
}

static reader reader_new(const score_source *s) {
  reader r = {.source = s,
              .inputs = score_inputs(s),
              .length = score_length(s),
              .n_dense = s->directions ? s->n_directions : dense_inputs(s->x),
              .uses_gram = !s->directions && s->outputs == 1};
  r.rows = tile_new(s->x, tile_capacity((double)r.length + dense_inputs(s->x)));
  r.weights = tile_matrix(&r.rows, 1);
  r.work = tile_matrix(&r.rows, r.n_dense);
  r.dense = s->directions ? r.work : r.rows.dense;
  r.sum = SCRATCH(double, r.length);
  return r;
}

/* Each half of the rows has sums of its own, so the count of threads changes nothing. */
enum { HALVES = 2 };

typedef struct {
  const input_weights *directions;
  const clustering *clusterings;
  int count, first, last; /* the clusterings, and the rows of the present wave */
  reader readers[HALVES];
  double **sums; /* of each clustering: a half after another, from cluster zero on */
} direct_sums;

static void add_half(void *context, int half, int thread) {
  (void)thread;
  direct_sums *const job = context;
  reader *const r = &job->readers[half];
  const ptrdiff_t length = r->length, stride = r->rows.stride;
  const int middle = job->first + (job->last - job->first) / 2, end = half ? job->last : middle;
  for (int first = half ? middle : job->first; first < end; first += r->rows.count) {
    const row_set rows = {NULL, first,
                          end - first < r->rows.capacity ? end - first : r->rows.capacity};
    tile_load(&r->rows, rows, r->source->x->dense, rows, false);
    tile_product(&r->rows, job->directions, r->work);
    const double *const slopes = r->source->slopes + first;
    for (int k = 0; k < job->count; k++) {
      const int *const cluster = job->clusterings[k].cluster + first;
      double *const sums = job->sums[k] + half * length * (job->clusterings[k].n_clusters + 1);
      for (int i = 0; i < rows.count; i++) {
        double *const sum = sums + cluster[i] * length;
        for (ptrdiff_t j = 0; j < length; j++) sum[j] += slopes[i] * r->work[j * stride + i];
      }
    }
  }
}

static bool suits_direct_sums(const score_source *s, const clustering *clusterings, int count) {
  double cells = 0;
  for (int k = 0; k < count; k++) {
    if (!clusterings[k].cluster) return false;
    cells += (double)clusterings[k].n_clusters * score_length(s);
  }
  return s->directions && s->outputs == 1 && cells <= 2.0 * s->x->rows;
}

static void sum_directly(const score_source *source, const input_weights *directions,
                         const clustering *clusterings, int count) {
  enum { WAVE = 1 << 20 };
  direct_sums job = {directions,
                     clusterings,
                     count,
                     0,
                     0,
                     {reader_new(source), reader_new(source)},
                     SCRATCH(double *, count)};
  const reader *const r = job.readers;
  for (int k = 0; k < count; k++) {
    job.sums[k] = zeros(HALVES * r->length * (clusterings[k].n_clusters + 1));
  }
  for (; job.first < source->x->rows; job.first = job.last) {
    job.last = source->x->rows - job.first < WAVE ? source->x->rows : job.first + WAVE;
    run_tasks(HALVES, source->threads, add_half, &job);
    R_CheckUserInterrupt();
  }
  for (int k = 0; k < count; k++) {
    const clustering *const of = &clusterings[k];
    tally t = {.of = of, .closed = tile_matrix(&r->rows, r->length)};
    for (ptrdiff_t g = 1; g <= of->n_clusters; g++) {
      const double *const sum = job.sums[k] + g * r->length;
      const double *const other = sum + r->length * (of->n_clusters + 1);
      double *const out =
          g <= of->n_shared ? of->shared + (g - 1) * r->length : t.closed + t.n_closed++;
      const ptrdiff_t step = g <= of->n_shared ? 1 : r->rows.stride;
      for (ptrdiff_t j = 0; j < r->length; j++) out[j * step] = sum[j] + other[j];
      if (t.n_closed == r->rows.capacity) multiply_closed(r, &t);
    }
    multiply_closed(r, &t);
    mirror_upper(r->length, of->meat);
  }
}

void sum_scores(const score_source *source, const clustering *clusterings, int count) {
  const design *const x = source->x;
  reader r = reader_new(source);
  input_weights directions = {0};
  if (source->directions) {
    directions = input_weights_new(x, source->n_directions);
    input_weights_set(&directions, x, source->directions);
  }
  if (suits_direct_sums(source, clusterings, count)) {
    sum_directly(source, &directions, clusterings, count);
    return;
  }
  tally *const tallies = SCRATCH(tally, count);
  for (int k = 0; k < count; k++) tallies[k] = tally_new(&r, &clusterings[k]);
  for (int first = 0; first < x->rows; first += r.rows.count) {
    const int left = x->rows - first;
    const row_set rows = {NULL, first, left < r.rows.capacity ? left : r.rows.capacity};
    tile_load(&r.rows, rows, x->dense, rows, false);
    if (source->directions) tile_product(&r.rows, &directions, r.work);
    for (int k = 0; k < count; k++) add_tile(&r, &tallies[k], first);
    if (first % (16 * PIECE_ROWS) == 0) R_CheckUserInterrupt();
  }
  for (int k = 0; k < count; k++) finish(&r, &tallies[k]);
}

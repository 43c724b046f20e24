#include "levels.h"
#include "../kernels/interrupt.h"
#include "../kernels/scratch.h"
#include "../kernels/threads.h"
#include "vector.h"

/* Sums A x1 + B' x2 into the blocks' sums, for x2 = D^-1 (b2 - B x1). Without b, that is S x1. */
typedef struct {
  const level_system *m;
  const double *x, *b;
  double *solved; /* NULL, or the vector that gets x2 */
} sweep;

static ptrdiff_t sums_length(const sparsity *s) { return LANES * ((ptrdiff_t)s->iterative + 1); }

/* Blocks lie a cache line apart, or threads would contend for it. */
static ptrdiff_t sums_stride(const sparsity *s) { return sums_length(s) + 16; }

static double *cleared_sums(const level_system *m, int block) {
  double *const sums = m->block_sums + block * sums_stride(m->s);
  clear(sums_length(m->s), sums);
  return sums;
}

/* Entry k of the row at a place, where entry 0 is the absorbed one. */
static inline double entry_at(const sorted_rows *rows, ptrdiff_t place, int k) {
  return rows->value ? rows->value[place * (rows->terms + 1) + k] : 1;
}

#define SIMD_BODY "../linalg/level_loops.h"
#include "../kernels/simd_variants.h"

/* The blocks are added in order, so the count of threads changes nothing. */
static double *add_blocks(const level_system *m) {
  for (int block = 1; block < m->blocks; block++) {
    const double *const own = m->block_sums + block * sums_stride(m->s);
    add_scaled(sums_length(m->s), m->block_sums, 1, own, m->block_sums);
  }
  return m->block_sums;
}

/* out = the sweep's sums, plus the extra diagonal times x. */
static void run_sweep(sweep job, double *out) {
  const level_system *const m = job.m;
  run_tasks(m->blocks, m->threads, SIMD_PICK(sweep_block), &job);
  const double *const sums = add_blocks(m);
  for (ptrdiff_t j = 0; j < m->s->iterative; j++) {
    add_scaled(LANES, sums + LANES * j, m->extra[j], job.x + LANES * j, out + LANES * j);
  }
  clear(LANES, out + (ptrdiff_t)LANES * m->s->iterative);
}

static void multiply(const void *matrix, const double *x, double *out) {
  run_sweep((sweep){matrix, x, NULL, NULL}, out);
}

/* S is the sum of each row's weighted outer product, less that of each row of B over its D. */
static void form(const void *matrix, entry_table *entries) {
  const level_system *const m = matrix;
  const sorted_rows *const rows = m->s->rows;
  const int none = m->s->iterative;
  int *const index = SCRATCH(int, none + 1), *const seen_at = SCRATCH(int, none + 1);
  double *const border = new_vector(none);
  for (int j = 0; j <= none; j++) seen_at[j] = index[j] = 0;
  for (int level = 0; level <= m->s->absorbed && !table_is_full(entries); level++) {
    int count = 0;
    for (ptrdiff_t i = rows->start[level]; i < rows->start[level + 1]; i++) {
      const int *const column = rows->column + i * rows->terms;
      for (int k = 0; k < rows->terms && column[k] != none; k++) {
        const int j = column[k];
        const double weighted = m->weight[i] * entry_at(rows, i, k + 1);
        if (seen_at[j] >= count || index[seen_at[j]] != j) {
          index[seen_at[j] = count++] = j;
          border[seen_at[j]] = 0;
        }
        border[seen_at[j]] += weighted * entry_at(rows, i, 0);
        for (int l = 0; l < k; l++) {
          if (column[l] != j) table_add(entries, j, column[l], weighted * entry_at(rows, i, l + 1));
        }
      }
    }
    if (level == m->s->absorbed) break;
    table_add_outer(entries, -m->pivot[none + 1 + level], count, index, border);
    if (level % 4096 == 0) check_interrupt();
  }
}

/* Blocks have about equal numbers of rows, and far more of them than of sums. */
static void choose_blocks(level_system *m) {
  enum { LEAST_ROWS = 10000, ROWS_A_SUM = 4 };
  const sorted_rows *const rows = m->s->rows;
  const double least = fmax(LEAST_ROWS, (double)ROWS_A_SUM * m->s->iterative);
  m->blocks = 1;
  while (m->blocks < MOST_BLOCKS && rows->count >= 2 * m->blocks * least) m->blocks *= 2;
  for (int block = 0, level = 0; block < m->blocks; block++) {
    while (level < m->s->absorbed && rows->start[level] < rows->count / m->blocks * block) level++;
    m->edge[block] = level;
  }
  m->edge[m->blocks] = m->s->absorbed + 1;
}

level_system level_system_new(const sparsity *s, int threads) {
  const sorted_rows *const rows = s->rows;
  level_system m = {.s = s,
                    .threads = threads,
                    .sorted_weight = rows->order ? SCRATCH(double, rows->count) : NULL,
                    .extra = new_vector(level_slots(s)),
                    .diagonal = new_vector(level_slots(s)),
                    .pivot = new_vector(level_slots(s))};
  choose_blocks(&m);
  m.block_sums = SCRATCH(double, m.blocks *sums_stride(s));
  double pairs = 0;
  for (int level = 0; level < s->absorbed; level++) {
    const double entries = (double)(rows->start[level + 1] - rows->start[level]) * rows->terms;
    const double distinct = entries < s->iterative ? entries : s->iterative;
    pairs += distinct * distinct / 2;
  }
  m.solver = conjugate_new((schur_operator){LANES, 0, s->iterative + 1, multiply, form,
                                            (double)rows->count * rows->terms, pairs, m.pivot,
                                            m.diagonal});
  return m;
}

/* Completes a slot's `extra` and `diagonal`, from the diagonal of Z'WZ. */
static void set_diagonal(const level_system *m, ptrdiff_t slot, double squares, double unit) {
  m->extra[slot] += m->s->ridge * squares;
  if (!(squares + m->extra[slot] > 1e-290)) m->extra[slot] = unit;
  m->diagonal[slot] = squares + m->extra[slot];
}

typedef struct {
  const level_system *m;
  const double *weight, *unit;
} weighing;

/* While the diagonals are found, an iterative level's lanes hold its sum of squares, the part of
 * that which the absorbed levels explain, and its entry of B with the present one. */
enum { SQUARES, EXPLAINED, BORDER };

static void weigh_block(void *context, int block, int thread) {
  (void)thread;
  const weighing *const job = context;
  const level_system *const m = job->m;
  const sorted_rows rows = *m->s->rows;
  const ptrdiff_t terms = rows.terms, absorbed = level_slot(m->s, m->s->iterative);
  double *const sums = cleared_sums(m, block);
  for (int i = rows.start[m->edge[block]]; rows.order && i < rows.start[m->edge[block + 1]]; i++) {
    m->sorted_weight[i] = job->weight[rows.order[i]];
  }
  for (int level = m->edge[block]; level < m->edge[block + 1]; level++) {
    const ptrdiff_t from = rows.start[level], to = rows.start[level + 1], slot = absorbed + level;
    double squares = 0;
    for (ptrdiff_t i = from; i < to; i++) {
      const double weight = m->weight[i], entry = entry_at(&rows, i, 0);
      squares += weight * entry * entry;
      for (int k = 0; k < terms; k++) {
        double *const own = sums + (ptrdiff_t)LANES * rows.column[i * terms + k];
        const double other = entry_at(&rows, i, k + 1);
        own[SQUARES] += weight * other * other;
        own[BORDER] += weight * other * entry;
      }
    }
    set_diagonal(m, slot, squares, job->unit[slot]);
    const double inverse = m->pivot[slot] = level < m->s->absorbed ? 1 / m->diagonal[slot] : 0;
    for (ptrdiff_t e = from * terms; e < to * terms; e++) {
      double *const own = sums + (ptrdiff_t)LANES * rows.column[e];
      own[EXPLAINED] += own[BORDER] * own[BORDER] * inverse;
      own[BORDER] = 0;
    }
  }
}

void level_system_set(level_system *m, const double *weight, const double *unit) {
  m->weight = m->sorted_weight ? m->sorted_weight : weight;
  run_tasks(m->blocks, m->threads, weigh_block, &(weighing){m, weight, unit});
  const double *const sums = add_blocks(m);
  for (ptrdiff_t j = 0; j <= m->s->iterative; j++) {
    set_diagonal(m, j, sums[LANES * j + SQUARES], unit[j]);
    m->pivot[j] = m->diagonal[j] - sums[LANES * j + EXPLAINED];
  }
  m->solver->fresh = false;
}

/* Sets the solver's residual, and the absorbed part of x. */
static void substitute_back(const level_system *m, const double *b, double *x) {
  double *const residual = m->solver->residual;
  run_sweep((sweep){m, x, b, x}, residual);
  add_scaled((ptrdiff_t)LANES * m->s->iterative, b, -1, residual, residual);
}

void level_system_solve(const level_system *m, const double *b, double accuracy, double *x) {
  double goal[LANES] = {0}, guess[LANES] = {0};
  for (ptrdiff_t j = 0; j < level_slots(m->s); j++) {
    const double inverse = 1 / m->diagonal[j];
    for (int k = 0; k < LANES; k++) goal[k] += b[LANES * j + k] * b[LANES * j + k] * inverse;
  }
  for (ptrdiff_t j = 0; j < m->s->iterative; j++) {
    for (int k = 0; k < LANES; k++)
      guess[k] += x[LANES * j + k] * x[LANES * j + k] * m->diagonal[j];
  }
  for (int k = 0; k < LANES; k++) goal[k] = accuracy * (goal[k] > 0 ? goal[k] : guess[k]);
  substitute_back(m, b, x);
  if (m->s->iterative == 0) return;
  conjugate_solve(m->solver, m, NULL, goal, x);
  substitute_back(m, b, x);
}

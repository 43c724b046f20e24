#include "elimination.h"
#include "../kernels/interrupt.h"
#include "../kernels/kernels.h"
#include "../kernels/scratch.h"
#include "vector.h"

/* A pivot below this share of its diagonal is rounding, and would spoil the preconditioner. */
static const double LEAST_PIVOT = 1e-11;

typedef struct {
  int dense, count;
  const double *border, *value;
  const int *neighbour;
} line;

static inline line line_at(const elimination *e, int place) {
  const sparsity *const s = e->s;
  const int l = place - s->dense_block;
  const double *const border = e->values + line_offset(s, l) + 1;
  return (line){s->dense, s->start[l + 1] - s->start[l], border, border + s->dense,
                s->neighbour + s->start[l]};
}

static inline double line_dot(line own, const double *x) {
  double sum = 0, other = 0;
  for (int j = 0; j < own.dense; j++) other += own.border[j] * x[j];
  for (int k = 0; k < own.count; k++) sum += own.value[k] * x[own.dense + own.neighbour[k]];
  return sum + other;
}

static inline void line_add(line own, double a, double *x) {
  for (int j = 0; j < own.dense; j++) x[j] += a * own.border[j];
  for (int k = 0; k < own.count; k++) x[own.dense + own.neighbour[k]] += a * own.value[k];
}

/* The places before the absorbed block, and all of them. */
static int rest(const sparsity *s) { return s->dense_block + s->iterative; }
static int size(const sparsity *s) { return rest(s) + s->absorbed; }

elimination elimination_new(const sparsity *s, double accuracy, int threads) {
  return (elimination){.s = s,
                       .threads = threads,
                       .accuracy = accuracy,
                       .diagonal = new_vector(size(s)),
                       .pivot = new_vector(size(s)),
                       .x = new_vector(size(s)),
                       .right = new_vector(size(s)),
                       .residual = new_vector(rest(s)),
                       .scaled = new_vector(rest(s)),
                       .direction = new_vector(rest(s)),
                       .product = new_vector(rest(s))};
}

void elimination_set(elimination *e, const double *values, const double *extra) {
  const sparsity *const s = e->s;
  e->values = values;
  for (int j = 0; j < size(s); j++) {
    const int place = sparse_place(s, j);
    const ptrdiff_t at = place < s->dense_block ? (ptrdiff_t)place * (s->dense_block + 1)
                                                : line_offset(s, place - s->dense_block);
    const double total = values[at] + extra[j];
    e->pivot[place] = e->diagonal[place] = total > 1e-290 ? total : 1;
  }
  for (int place = rest(s); s->iterative > 0 && place < size(s); place++) {
    const line own = line_at(e, place);
    for (int k = 0; k < own.count; k++) {
      e->pivot[s->dense + own.neighbour[k]] -= own.value[k] * own.value[k] / e->pivot[place];
    }
  }
}

/* Where the absorbed block's lines are this full, dense products are quicker than scattered sums.
 */
static bool lines_are_full(const sparsity *s) {
  enum { SCATTERED_SLOWDOWN = 25 };
  double products = 0;
  for (int l = 0; l < sparse_lines(s); l++) products += pow(s->start[l + 1] - s->start[l], 2);
  return s->iterative == 0 && SCATTERED_SLOWDOWN * products > s->absorbed * pow(s->dense_block, 2);
}

/* One of two tasks sums the outer products of half the absorbed block's lines, a tile at a time. */
static void sum_full_lines(void *context, int task, int thread) {
  (void)thread;
  enum { LINES = 128, STRIDE = LINES + 8 };
  const elimination *const e = context;
  const sparsity *const s = e->s;
  const ptrdiff_t cells = (ptrdiff_t)s->dense_block * s->dense_block,
                  room = (ptrdiff_t)STRIDE * s->dense_block;
  double *const sums = e->halves + task * (cells + (ptrdiff_t)MOST_TILE_ROWS * s->dense_block),
                *const tile = sums + cells;
  clear(cells, sums);
  for (int first = rest(s) + task * LINES; first < size(s); first += 2 * LINES) {
    clear(room, tile);
    for (int i = 0; i < LINES && first + i < size(s); i++) {
      const line own = line_at(e, first + i);
      const double root = 1 / sqrt(e->pivot[first + i]);
      for (ptrdiff_t j = 0; j < own.dense; j++) tile[j * STRIDE + i] = root * own.border[j];
      for (int k = 0; k < own.count; k++) {
        tile[(ptrdiff_t)(own.dense + own.neighbour[k]) * STRIDE + i] = root * own.value[k];
      }
    }
    const operand lines = {tile, s->dense_block};
    current_kernels()->cross(LINES, STRIDE, lines, lines, true, sums, s->dense_block);
  }
}

static void subtract_full_lines(elimination *e) {
  const ptrdiff_t dense_block = e->s->dense_block,
                  half = dense_block * (dense_block + MOST_TILE_ROWS);
  if (!e->halves) e->halves = SCRATCH(double, 2 * half);
  run_tasks(2, e->threads, sum_full_lines, e);
  for (int k = 0; k < 2; k++) {
    add_scaled(dense_block * dense_block, e->schur, -1, e->halves + k * half, e->schur);
  }
}

/* Each task owns some of the dense block's columns, and takes the absorbed block's lines in order.
 * So the number of tasks does not change a sum. */
static void update_columns(void *context, int task, int thread) {
  (void)thread;
  const elimination *const e = context;
  const sparsity *const s = e->s;
  const int mask = e->threads > 1;
  for (int place = rest(s); place < size(s); place++) {
    const line own = line_at(e, place);
    const double inverse = -1 / e->pivot[place];
    line above = own;
    above.count = 0;
    for (ptrdiff_t j = 0; task == 0 && j < s->dense; j++) {
      line_add(above, inverse * own.border[j], e->schur + j * s->dense_block);
    }
    for (int k = 0; k < own.count && s->dense + own.neighbour[k] < s->dense_block; k++) {
      const ptrdiff_t j = s->dense + own.neighbour[k];
      above.count = k + 1;
      if ((j & mask) == task)
        line_add(above, inverse * own.value[k], e->schur + j * s->dense_block);
    }
  }
}

void eliminate_absorbed(elimination *e) {
  const ptrdiff_t dense_block = e->s->dense_block;
  if (!e->schur) e->schur = new_vector(dense_block * dense_block);
  copy(dense_block * dense_block, e->values, e->schur);
  for (ptrdiff_t j = 0; j < dense_block; j++) e->schur[j * (dense_block + 1)] = e->diagonal[j];
  if (lines_are_full(e->s)) {
    subtract_full_lines(e);
  } else {
    run_tasks(e->threads > 1 ? 2 : 1, e->threads, update_columns, e);
  }
  check_interrupt();
}

/* The complement is a difference, so its rounding goes with the diagonal of H and not its own. */
void elimination_factor(elimination *e) {
  if (!e->factor.root) e->factor = cholesky_new((matrix_shape){e->s->dense_block, false});
  eliminate_absorbed(e);
  for (int j = 0; j < e->s->dense_block; j++) e->product[j] = 1e-15 * e->diagonal[j];
  cholesky_factor(&e->factor, e->schur, e->product);
}

/* out = S x, where S is the Schur complement of the absorbed block. */
static void multiply(const elimination *e, const double *x, double *out) {
  const sparsity *const s = e->s;
  for (ptrdiff_t j = 0; j < s->dense_block; j++) {
    const double *const column = e->values + j * s->dense_block;
    out[j] = dot(s->dense_block, column, x) + (e->diagonal[j] - column[j]) * x[j];
  }
  for (int place = s->dense_block; place < rest(s); place++) {
    const line own = line_at(e, place);
    out[place] = e->diagonal[place] * x[place] + line_dot(own, x);
    line_add(own, x[place], out);
  }
  for (int place = rest(s); place < size(s); place++) {
    const line own = line_at(e, place);
    line_add(own, -line_dot(own, x) / e->pivot[place], out);
  }
}

/* Sets `scaled` from the residual, and returns their product. */
static double precondition(const elimination *e, bool moves_dense) {
  const sparsity *const s = e->s;
  if (moves_dense) {
    copy(s->dense_block, e->residual, e->scaled);
    cholesky_solve(&e->factor, e->scaled);
  } else {
    clear(s->dense_block, e->scaled);
  }
  for (int j = s->dense_block; j < rest(s); j++) {
    const bool sound = e->pivot[j] > LEAST_PIVOT * e->diagonal[j];
    e->scaled[j] = e->residual[j] / (sound ? e->pivot[j] : e->diagonal[j]);
  }
  return dot(rest(s), e->residual, e->scaled);
}

/* Improves x for S x = right. S may be singular, if the equations have a solution. */
static void conjugate_gradients(const elimination *e, bool moves_dense) {
  const int count = rest(e->s);
  multiply(e, e->x, e->product);
  add_scaled(count, e->right, -1, e->product, e->residual);
  double left = precondition(e, moves_dense);
  copy(count, e->scaled, e->direction);
  /* A residual may be no more than the rounding of the product that gave it. */
  double rounding = 0;
  for (int j = 0; j < count; j++) rounding += 1e-29 * e->diagonal[j] * e->x[j] * e->x[j];
  const double goal = fmax(e->accuracy * left, rounding);
  /* Without rounding, there would be no more steps than unknowns. */
  for (int step = 0; step < 100 + 2.0 * count && left > goal; step++) {
    multiply(e, e->direction, e->product);
    const double length = left / dot(count, e->direction, e->product), before = left;
    if (!(length > 0 && isfinite(length))) break;
    add_scaled(count, e->x, length, e->direction, e->x);
    add_scaled(count, e->residual, -length, e->product, e->residual);
    left = precondition(e, moves_dense);
    add_scaled(count, e->scaled, left / before, e->direction, e->direction);
    check_interrupt();
  }
}

static void substitute_back(const elimination *e, double *x) {
  const sparsity *const s = e->s;
  for (int place = rest(s); place < size(s); place++) {
    e->x[place] = (e->right[place] - line_dot(line_at(e, place), e->x)) / e->pivot[place];
  }
  for (int j = 0; j < size(s); j++) x[j] = e->x[sparse_place(s, j)];
}

void elimination_solve_rest(const elimination *e, const double *x) {
  const sparsity *const s = e->s;
  for (int j = 0; j < size(s); j++) e->right[sparse_place(s, j)] = x[j];
  for (int place = rest(s); place < size(s); place++) {
    if (e->right[place] == 0) continue;
    line_add(line_at(e, place), -e->right[place] / e->pivot[place], e->right);
  }
  if (s->iterative == 0) {
    copy(s->dense_block, e->right, e->x);
    cholesky_solve(&e->factor, e->x);
  } else {
    clear(rest(s), e->x);
    conjugate_gradients(e, true);
  }
}

void elimination_solve(const elimination *e, double *x) {
  elimination_solve_rest(e, x);
  substitute_back(e, x);
}

void elimination_extend(const elimination *e, double *x, double *slope) {
  const sparsity *const s = e->s;
  for (int j = 0; j < size(s); j++) e->x[sparse_place(s, j)] = x[j];
  clear(size(s), e->right);
  if (s->iterative > 0) conjugate_gradients(e, false);
  substitute_back(e, x);
  if (!slope) return;
  multiply(e, e->x, e->product);
  copy(s->dense_block, e->product, slope);
}

#include "elimination.h"
#include "../kernels/interrupt.h"
#include "../kernels/kernels.h"
#include "../kernels/scratch.h"
#include "vector.h"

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

/* out = S x, where S is the Schur complement of the absorbed block. */
static void multiply(const void *matrix, const double *x, double *out) {
  const elimination *const e = matrix;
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

/* The iterative block of S, off its diagonal. A line's iterative entries are its last ones. */
static void form(const void *matrix, entry_table *entries) {
  const elimination *const e = matrix;
  const sparsity *const s = e->s;
  int *const index = SCRATCH(int, s->iterative);
  for (int place = s->dense_block; place < size(s) && !table_is_full(entries); place++) {
    const line own = line_at(e, place);
    int count = 0;
    for (int k = 0; k < own.count; k++) {
      const int other = s->dense + own.neighbour[k] - s->dense_block;
      if (other >= 0) index[count++] = other;
    }
    const double *const value = own.value + own.count - count;
    if (place >= rest(s)) table_add_outer(entries, -1 / e->pivot[place], count, index, value);
    for (int k = 0; place < rest(s) && k < count; k++) {
      table_add(entries, place - s->dense_block, index[k], value[k]);
    }
    if (place % 4096 == 0) check_interrupt();
  }
}

/* The entries of the lines' outer products. */
static double outer_entries(const sparsity *s) {
  double products = 0;
  for (int l = 0; l < sparse_lines(s); l++) products += pow(s->start[l + 1] - s->start[l], 2);
  return products;
}

elimination elimination_new(const sparsity *s, double accuracy, int threads) {
  if (s->rows) return (elimination){.s = s, .implicit = implicit_new(s, accuracy, threads)};
  elimination e = {.s = s,
                   .threads = threads,
                   .accuracy = accuracy,
                   .diagonal = new_vector(size(s)),
                   .pivot = new_vector(size(s)),
                   .x = new_vector(size(s)),
                   .right = new_vector(size(s))};
  e.solver = conjugate_new((schur_operator){1, s->dense_block, s->iterative, multiply, form,
                                            (double)sparse_length(s), outer_entries(s) / 2,
                                            e.pivot + s->dense_block, e.diagonal + s->dense_block});
  return e;
}

void elimination_set(elimination *e, const double *values, const double *extra) {
  const sparsity *const s = e->s;
  if (e->implicit) {
    implicit_set(e->implicit, values, extra);
    return;
  }
  e->values = values;
  e->solver->fresh = false;
  for (int j = 0; j < size(s); j++) {
    const int place = sparse_place(s, j);
    const ptrdiff_t at = place < s->dense_block ? (ptrdiff_t)place * (s->dense_block + 1)
                                                : line_offset(s, place - s->dense_block);
    const double total = values[at] * (j < s->dense ? 1 : 1 + s->ridge) + extra[j];
    e->pivot[place] = e->diagonal[place] = diagonal_at(s, place, total);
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
  return s->iterative == 0 &&
         SCATTERED_SLOWDOWN * outer_entries(s) > s->absorbed * pow(s->dense_block, 2);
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

/* Sets the upper triangle of `schur`. */
static void eliminate_absorbed(elimination *e) {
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

/* The complement is a difference, so its rounding goes with the diagonal of H and not its own. The
 * implicit layout waits for the first solve, whose sweeps it can share. */
void elimination_factor(elimination *e) {
  if (e->implicit) return;
  if (!e->factor.root) e->factor = cholesky_new((matrix_shape){e->s->dense_block, false});
  eliminate_absorbed(e);
  for (int j = 0; j < e->s->dense_block; j++) e->x[j] = 1e-15 * e->diagonal[j];
  cholesky_factor(&e->factor, e->schur, e->x);
}

/* Improves x for S x = right. The dense block moves only if its `factor` is given. */
static void solve_iteratively(const elimination *e, const cholesky *factor) {
  const int count = rest(e->s);
  double *const residual = e->solver->residual;
  multiply(e, e->x, residual);
  add_scaled(count, e->right, -1, residual, residual);
  /* A residual may be no more than the rounding of the product that gave it. */
  double rounding = 0, goal = 0;
  for (int j = 0; j < count; j++) rounding += 1e-29 * e->diagonal[j] * e->x[j] * e->x[j];
  conjugate_measure(e->solver, factor, &goal);
  goal = fmax(e->accuracy * goal, rounding);
  conjugate_solve(e->solver, e, factor, &goal, e->x);
}

static void substitute_back(const elimination *e, double *x) {
  const sparsity *const s = e->s;
  for (int place = rest(s); place < size(s); place++) {
    e->x[place] = (e->right[place] - line_dot(line_at(e, place), e->x)) / e->pivot[place];
  }
  for (int j = 0; j < size(s); j++) x[j] = e->x[sparse_place(s, j)];
}

void elimination_solve(const elimination *e, double *x) {
  const sparsity *const s = e->s;
  if (e->implicit) {
    implicit_solve(e->implicit, x);
    return;
  }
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
    solve_iteratively(e, &e->factor);
  }
  substitute_back(e, x);
}

void elimination_extend(const elimination *e, double *x) {
  const sparsity *const s = e->s;
  if (e->implicit) {
    implicit_extend(e->implicit, x);
    return;
  }
  for (int j = 0; j < size(s); j++) e->x[sparse_place(s, j)] = x[j];
  clear(size(s), e->right);
  if (s->iterative > 0) solve_iteratively(e, NULL);
  substitute_back(e, x);
}

/* A column of the complement is the dense block's part of Hx, for an extended unit vector x. */
void elimination_complement(elimination *e, double *out, double *residuals) {
  const sparsity *const s = e->s;
  const ptrdiff_t block = s->dense_block;
  if (e->implicit) {
    implicit_complement(e->implicit, out, residuals);
    return;
  }
  if (s->iterative == 0) {
    e->schur = out;
    eliminate_absorbed(e);
    if (!residuals) return;
  }
  double *const own = new_vector(size(s));
  for (int j = 0; j < size(s); j++) {
    const ptrdiff_t place = sparse_place(s, j);
    if (place >= block) continue;
    double *const x = residuals ? residuals + place * size(s) : own;
    clear(size(s), x);
    x[j] = 1;
    elimination_extend(e, x);
    if (s->iterative == 0) continue;
    multiply(e, e->x, e->solver->product);
    copy(block, e->solver->product, out + place * block);
  }
}

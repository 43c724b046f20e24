#include "implicit.h"
#include "../kernels/scratch.h"
#include "vector.h"

/* An input with this many times its own curvature as extra is held at zero. */
static const double HELD = 1e15;

implicit *implicit_new(const sparsity *s, double accuracy, int threads) {
  const ptrdiff_t slots = level_slots(s), block = s->dense_block;
  implicit *const h = NEW(implicit);
  *h = (implicit){.s = s,
                  .accuracy = accuracy,
                  .levels = level_system_new(s, threads),
                  .parameter = SCRATCH(int, slots),
                  .unscale = new_vector(slots),
                  .unit = new_vector(slots),
                  .dense_parameter = SCRATCH(int, block),
                  .diagonal = new_vector(block),
                  .solutions = SCRATCH(double, (block + 1) * slots),
                  .residuals = new_vector((block + 1) * s->iterative),
                  .schur = new_vector(block * block),
                  .right = new_vector(slots),
                  .b = SCRATCH(double, LANES *slots),
                  .x = SCRATCH(double, LANES *slots),
                  .work = new_vector(block),
                  .factor = cholesky_new((matrix_shape){s->dense_block, false})};
  clear((block + 1) * slots, h->solutions);
  clear(slots, h->unscale);
  h->parameter[s->iterative] = h->parameter[slots - 1] = -1;
  for (int j = 0; j < s->dense_block + sparse_lines(s); j++) {
    const int place = sparse_place(s, j);
    if (place < s->dense_block) {
      h->dense_parameter[place] = j;
      continue;
    }
    const ptrdiff_t slot = level_slot(s, place - s->dense_block);
    const double multiplier = s->multiplier[j - s->dense];
    h->parameter[slot] = j;
    h->unscale[slot] = multiplier != 0 ? 1 / multiplier : 0;
  }
  for (ptrdiff_t j = 0; j < slots; j++) h->unit[j] = h->unscale[j] * h->unscale[j];
  return h;
}

/* A level that is out of the model is held at zero by a huge diagonal. */
void implicit_set(implicit *h, const double *values, const double *extra) {
  const sparsity *const s = h->s;
  h->values = values;
  h->has_slopes = false;
  for (ptrdiff_t j = 0; j < level_slots(s); j++) {
    h->levels.extra[j] = h->unit[j] > 0 ? extra[h->parameter[j]] * h->unit[j] : 1e100;
  }
  level_system_set(&h->levels, values + lines_end(s), h->unit);
  for (ptrdiff_t j = 0; j < s->dense_block; j++) {
    const double total = values[j * (s->dense_block + 1)] + extra[h->dense_parameter[j]];
    h->diagonal[j] = diagonal_at(s, (int)j, total);
  }
}

static double *solution_of(const implicit *h, ptrdiff_t column) {
  return h->solutions + column * level_slots(h->s);
}

static bool is_held(const implicit *h, ptrdiff_t place) {
  return !(HELD * h->values[place * (h->s->dense_block + 1)] > h->diagonal[place]);
}

/* Solves for some columns of B at once. The column after the last is the levels' part of `right`,
 * which is already raw and in the slots' order. */
static void solve_columns(const implicit *h, int count, const int *columns, const double *right) {
  const sparsity *const s = h->s;
  const ptrdiff_t block = s->dense_block;
  clear(LANES * level_slots(s), h->b);
  clear(LANES * ((ptrdiff_t)s->iterative + 1), h->x);
  for (int k = 0; k < count; k++) {
    const double *const border = h->values + line_offset(s, 0) + columns[k];
    const double *const guess = solution_of(h, columns[k]);
    for (int line = 0; line < sparse_lines(s); line++) {
      const ptrdiff_t slot = level_slot(s, line);
      h->b[LANES * slot + k] = columns[k] < block ? border[line * block] : right[slot];
    }
    for (ptrdiff_t j = 0; j < s->iterative; j++) h->x[LANES * j + k] = guess[j];
  }
  level_system_solve(&h->levels, h->b, h->accuracy, h->x);
  for (int k = 0; k < count; k++) {
    double *const own = solution_of(h, columns[k]);
    double *const residual = h->residuals + (ptrdiff_t)columns[k] * s->iterative;
    for (ptrdiff_t j = 0; j < level_slots(s); j++) own[j] = h->x[LANES * j + k];
    for (ptrdiff_t j = 0; j < s->iterative; j++) {
      residual[j] = h->levels.solver->residual[LANES * j + k];
    }
  }
}

/* S = A - B'G - G'R, where R = B - MG is what conjugate gradients left. With that term S is the
 * Gram matrix of the residuals that G gives, so its error is of second order and never negative. */
static void form_schur(implicit *h) {
  const sparsity *const s = h->s;
  const ptrdiff_t block = s->dense_block;
  copy(block * block, h->values, h->schur);
  for (ptrdiff_t k = 0; k < block; k++) {
    double *const column = h->schur + k * block;
    const double *const slopes = solution_of(h, k);
    column[k] = h->diagonal[k];
    if (is_held(h, k)) continue;
    clear(k + 1, h->work);
    for (int line = 0; line < sparse_lines(s); line++) {
      add_scaled(k + 1, h->work, slopes[level_slot(s, line)], h->values + line_offset(s, line),
                 h->work);
    }
    for (ptrdiff_t j = 0; j <= k; j++) {
      if (is_held(h, j)) continue;
      column[j] -=
          h->work[j] + dot(s->iterative, solution_of(h, j), h->residuals + k * s->iterative);
      h->schur[j * block + k] = column[j];
    }
  }
  /* The complement is a difference, so its rounding goes with the diagonal of H and not its own. */
  for (ptrdiff_t j = 0; j < block; j++) h->work[j] = 1e-15 * h->diagonal[j];
  cholesky_factor(&h->factor, h->schur, h->work);
  h->has_slopes = true;
}

/* Solves for `right`, if it is given, and for any slopes that are not known. */
static void solve_levels(implicit *h, const double *right) {
  const int block = h->s->dense_block;
  int columns[LANES] = {block}, count = right != NULL;
  for (int j = 0; j < block && !h->has_slopes; j++) {
    if (is_held(h, j)) {
      clear(level_slots(h->s), solution_of(h, j));
      continue;
    }
    columns[count++] = j;
    if (count < LANES) continue;
    solve_columns(h, count, columns, right);
    count = 0;
  }
  if (count > 0) solve_columns(h, count, columns, right);
  if (!h->has_slopes) form_schur(h);
}

static void write_levels(const implicit *h, double sign, const double *raw, double *x) {
  for (ptrdiff_t j = 0; j < level_slots(h->s); j++) {
    if (h->parameter[j] >= 0) x[h->parameter[j]] = sign * raw[j] * h->unscale[j];
  }
}

void implicit_solve(implicit *h, double *x) {
  const ptrdiff_t slots = level_slots(h->s), block = h->s->dense_block;
  double *const levels = solution_of(h, block);
  for (ptrdiff_t j = 0; j < slots; j++) {
    h->right[j] = h->parameter[j] >= 0 ? x[h->parameter[j]] * h->unscale[j] : 0;
  }
  clear(h->s->iterative, levels);
  solve_levels(h, h->right);
  for (ptrdiff_t j = 0; j < block; j++) {
    h->work[j] = x[h->dense_parameter[j]] - dot(slots, solution_of(h, j), h->right);
  }
  cholesky_solve(&h->factor, h->work);
  for (ptrdiff_t j = 0; j < block; j++) {
    x[h->dense_parameter[j]] = is_held(h, j) ? 0 : h->work[j];
    add_scaled(slots, levels, -h->work[j], solution_of(h, j), levels);
  }
  write_levels(h, 1, levels, x);
}

void implicit_extend(implicit *h, double *x) {
  const sparsity *const s = h->s;
  const int block = s->dense_block;
  double *const levels = solution_of(h, block);
  for (int j = 0; j < block; j++) h->work[j] = x[h->dense_parameter[j]];
  for (int line = 0; line < sparse_lines(s); line++) {
    h->right[level_slot(s, line)] = -dot(block, h->values + line_offset(s, line), h->work);
  }
  for (int j = 0; j < s->iterative; j++) {
    levels[j] = h->unit[j] > 0 ? x[h->parameter[j]] / h->unscale[j] : 0;
  }
  solve_columns(h, 1, &block, h->right);
  write_levels(h, 1, levels, x);
}

void implicit_complement(implicit *h, double *out, double *residuals) {
  const ptrdiff_t block = h->s->dense_block;
  solve_levels(h, NULL);
  copy(block * block, h->schur, out);
  for (ptrdiff_t k = 0; residuals && k < block; k++) {
    double *const x = residuals + k * (block + sparse_lines(h->s));
    for (int j = 0; j < block; j++) x[h->dense_parameter[j]] = j == k;
    write_levels(h, -1, solution_of(h, k), x);
  }
}

/* Solves M x = b, where M = Z'WZ + diag(extra) and Z holds the levels of large factors. With the
 * iterative inputs first, and the absorbed ones second,
 *
 *   M = [ A  B' ]    S = A - B' D^-1 B,    S x1 = b1 - B' D^-1 b2,    x2 = D^-1 (b2 - B x1).
 *       [ B  D  ]
 *
 * D is diagonal, so a product with the Schur complement S is one sweep of the sorted rows: subtract
 * each absorbed level's weighted mean, and sum what is left by the other levels. Memory limits that
 * sweep, so it serves LANES right-hand sides for the price of one. */
#ifndef SIRTR_LINALG_LEVELS_H
#define SIRTR_LINALG_LEVELS_H

#include "conjugate.h"

enum { LANES = MOST_SYSTEMS };

/* A vector has a slot for each level: the iterative ones, one that stands for no such level, the
 * absorbed ones, and again one for none. */
static inline ptrdiff_t level_slot(const sparsity *s, int line) {
  return line + (line >= s->iterative);
}

static inline ptrdiff_t level_slots(const sparsity *s) { return (ptrdiff_t)sparse_lines(s) + 2; }

enum { MOST_BLOCKS = 8 };

typedef struct {
  const sparsity *s;
  int threads, blocks, edge[MOST_BLOCKS + 1]; /* each block of absorbed levels has its own sums */
  const double *weight;                       /* W, in the sorted order */
  double *sorted_weight, *block_sums;
  /* By slot. The caller sets `extra`. `pivot` is the diagonal of S, and then the inverse of D. */
  double *extra, *diagonal, *pivot;
  conjugate *solver;
} level_system;

level_system level_system_new(const sparsity *s, int threads);

/* Takes the rows' weights in the design's order, and may go on reading them. A level with nothing
 * on the diagonal gets its element of `unit` there. */
void level_system_set(level_system *m, const double *weight, const double *unit);

/* Both vectors have LANES numbers a slot, and x has a first guess for the iterative levels. The
 * squared residual is brought below `accuracy` times that of zero, or if b is zero, of the guess.
 * It is left in the solver. */
void level_system_solve(const level_system *m, const double *b, double accuracy, double *x);

#endif

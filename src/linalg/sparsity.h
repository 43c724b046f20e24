/* The pattern of a Hessian X'WX with large factors. Its parameters are put in three blocks:
 *
 *   dense      the dense inputs, and then some sparse ones. This block is stored whole
 *   iterative  sparse inputs for which the dense block has no room; often none
 *   absorbed   sparse inputs of which no two share a row, so that their block is diagonal
 *
 * The dense block's values come first, and then a line for each other input. There are two layouts.
 *
 * Assembled: a line has the input's diagonal, its border with the dense inputs, and its entry with
 * each earlier sparse input that shares a row with it. The parts of the data can be added up.
 *
 * Implicit, for data in memory: a line has only the border with the dense block, before the input
 * is scaled. The weights W follow the lines, and the other entries are never formed.
 */
#ifndef SIRTR_LINALG_SPARSITY_H
#define SIRTR_LINALG_SPARSITY_H

#include <stdbool.h>
#include <stddef.h>

/* The entries of X outside the dense block, with the rows sorted by their absorbed input. */
typedef struct {
  int count, terms; /* the rows, and the most iterative entries in one */
  const int *order; /* the design's row at each place, or NULL if they were in order */
  const int *start; /* the first place of each absorbed input, then of the rows with none */
  /* `terms` iterative inputs for each place. The count of those inputs stands for none. */
  const int *column;
  /* NULL if every entry is one. Else each place has its absorbed entry, and then the others. */
  const double *value;
} sorted_rows;

typedef struct {
  int dense, dense_block, iterative, absorbed; /* the dense block includes the dense inputs */
  const int *rank;              /* of each sparse input, among those in the new order */
  double ridge;                 /* the share of its diagonal that each sparse input gains */
  bool fixed_intercept;         /* whether the first input is held at zero in every solution */
  const int *start, *neighbour; /* assembled: the ranks of each line's entries, rising */
  const sorted_rows *rows;      /* implicit; else NULL */
  const double *multiplier;     /* implicit: the scaling of each sparse input */
} sparsity;

static inline int sparse_lines(const sparsity *s) { return s->iterative + s->absorbed; }

static inline ptrdiff_t line_offset(const sparsity *s, int line) {
  const ptrdiff_t block = s->dense_block;
  if (s->rows) return block * (block + line);
  return block * block + (ptrdiff_t)line * (1 + s->dense) + s->start[line];
}

static inline ptrdiff_t lines_end(const sparsity *s) { return line_offset(s, sparse_lines(s)); }

static inline ptrdiff_t sparse_length(const sparsity *s) {
  return lines_end(s) + (s->rows ? s->rows->count : 0);
}

/* The diagonal at a place, from its sum. A huge one holds an input still. */
static inline double diagonal_at(const sparsity *s, int place, double sum) {
  if (place == 0 && s->fixed_intercept) return 1e30 * (1 + sum);
  return sum > 1e-290 ? sum : 1;
}

/* Where a parameter stands in the new order. */
static inline int sparse_place(const sparsity *s, int j) {
  return j < s->dense ? j : s->dense + s->rank[j - s->dense];
}

#endif

/* The pattern of a Hessian with large factors. Its parameters are put in three groups:
 *
 *   dense      the dense inputs, and then some sparse ones. Their block is stored whole
 *   iterative  sparse inputs for which the dense block has no room; often none
 *   absorbed   sparse inputs of which no two share a row, so that their block is diagonal
 *
 * Each input after the dense block has a line of values: its diagonal, its border with the dense
 * inputs, and its entry with each earlier sparse input that shares a row with it. The lines follow
 * the dense block.
 */
#ifndef SIRTR_LINALG_SPARSITY_H
#define SIRTR_LINALG_SPARSITY_H

#include <stddef.h>

typedef struct {
  int dense, dense_block, iterative,
      absorbed;                 /* the counts; the dense block's includes the dense inputs */
  const int *rank;              /* of each sparse input, among those in the new order */
  const int *start, *neighbour; /* the ranks of each line's entries, rising */
} sparsity;

static inline int sparse_lines(const sparsity *s) { return s->iterative + s->absorbed; }

static inline ptrdiff_t line_offset(const sparsity *s, int line) {
  return (ptrdiff_t)s->dense_block * s->dense_block + (ptrdiff_t)line * (1 + s->dense) +
         s->start[line];
}

static inline ptrdiff_t sparse_length(const sparsity *s) { return line_offset(s, sparse_lines(s)); }

/* Where a parameter stands in the new order. */
static inline int sparse_place(const sparsity *s, int j) {
  return j < s->dense ? j : s->dense + s->rank[j - s->dense];
}

#endif

/* A few rows of the design, with the dense columns standardised, and their matrix products.
 *
 * Sparse columns stay raw, so that they stay sparse. Their scaling is folded into the weights
 * before a pass (input_weights_set) and into the sums after it (standardise_sums).
 */
#ifndef SIRTR_DATA_TILE_H
#define SIRTR_DATA_TILE_H

#include "design.h"

typedef struct {
  const design *x;
  const kernel_set *kernels;
  int capacity, stride; /* of every matrix that goes with this tile */
  int count, padded;    /* rows held, and that number rounded up with rows of zeros */
  double *dense;
  /* NULL, or the dense columns, which were not copied: their rows start at `first_row`. */
  const column *in_place;
  int first_row;
  bool consecutive;    /* whether the rows are the design's own from `first_row` on */
  const double **next; /* room for the addresses of the rows that follow */
  sparse_window sparse;
} tile;

/* How many rows of a given width a tile should hold. */
int tile_capacity(double columns);

tile tile_new(const design *x, int capacity);
double *tile_matrix(const tile *t, ptrdiff_t columns);

/* The dense columns come from `dense` at `dense_rows`: the design's own, or a packed copy.
 * With `lightly`, the tile will serve only tile_product() and tile_cross() for one output. These do
 * not repay a copy, so the built-in kernels make none if it can be avoided. */
void tile_load(tile *t, row_set rows, const column *dense, row_set dense_rows, bool lightly);

/* Fills a vector that goes with the tile. An absent column reads as `otherwise`. */
void tile_read(const tile *t, const column *x, row_set rows, double otherwise, double *out);

/* Copies some rows of `from` to the end of `t`, which must have room. */
void tile_append(tile *t, const tile *from, const int *rows, int count);

/* Sets the inputs of one row to zero. The tile must hold a copy of its dense columns. */
void tile_clear_row(tile *t, int row);

/* Weights on the inputs, one output after another, in the form that tile_product() needs. */
typedef struct {
  int outputs;
  weight_view dense;
  double *sparse, *shift;
} input_weights;

input_weights input_weights_new(const design *x, int outputs);
void input_weights_set(input_weights *w, const design *x, const double *weights);

/* Where the rows' sparse columns lie far apart, as the levels of shuffled data do, asks the cache
 * for their places in an array with `width` numbers for each column, or for each `rank`. */
void tile_prefetch(const tile *t, const double *array, ptrdiff_t width, const int *rank);

/* out = x w */
void tile_product(const tile *t, const input_weights *w, double *out);

/* sums += x'd, in a layout of cross_length() numbers that cross_finish() turns into weights' own.
 */
ptrdiff_t cross_length(const design *x, int outputs);
void tile_cross(const tile *t, const double *d, int outputs, double *sums);
void cross_finish(const design *x, int outputs, const double *sums, double *out);

/* sums += x' diag(w) x. `work` is a matrix as wide as the dense inputs, and `w` is zero on the
 * padding. gram_finish() fills in the lower triangle and the scaling. */
void tile_gram(const tile *t, const double *w, double *work, double *sums);
void gram_finish(const design *x, double *sums);

/* The diagonal alone, summed in two numbers an input. */
void tile_gram_diagonal(const tile *t, const double *w, double *sums);
void gram_diagonal_finish(const design *x, const double *sums, double *out);

/* Writes the standardised sparse columns out in full, after the dense ones of `out`. */
void tile_expand(const tile *t, double *out);

void mirror_upper(ptrdiff_t size, double *matrix);

#endif

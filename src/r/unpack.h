/* Turns the lists that R/input-design.R and R/input-model.R build into C structures that point into
 * them. */
#ifndef SIRTR_R_UNPACK_H
#define SIRTR_R_UNPACK_H

#include "../model/model.h"
#include "arguments.h"

/* The `rows` values of `x` that follow the first `skipped`. */
column unpack_column(SEXP x, double skipped, int rows, const char *name);

/* A vector with a number for each row; absent for NULL. */
column unpack_vector(SEXP x, int rows, const char *name);

/* A design has `rows`, which are the `kept` ones among the `source_rows` of the user's vectors. */
typedef struct {
  int rows, source_rows;
  kept_rows kept;
} row_index;

row_index unpack_rows(SEXP x);

/* Reads a list of parts as the next term of `block`, and adds to the block's sizes. */
sparse_term unpack_term(SEXP parts, row_index layout, sparse_block *block);

/* Without an intercept or a scaling. */
design unpack_design(SEXP x);

/* Checks that the offsets rise from zero, and that the entries are indices below `limit`. */
void check_compressed(const int *start, int count, SEXP entries, int limit);

/* The `rank` in a list, which must hold each number below `count` once. */
const int *unpack_ranks(SEXP x, int count);

/* The `sparsity` of a model with so many parameters. */
sparsity unpack_sparsity(SEXP spec, int n_par);

problem_shape unpack_shape(SEXP spec);
const model *unpack_model(SEXP spec);

#endif

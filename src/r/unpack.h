/* Turns the lists that R/design.R and R/model.R build into C structures that point into them. */
#ifndef SIRTR_R_UNPACK_H
#define SIRTR_R_UNPACK_H

#include "../model/model.h"
#include "arguments.h"

/* A vector with a number for each row; absent for NULL. */
column unpack_vector(SEXP x, int rows, const char *name);

/* Without an intercept or a scaling. */
design unpack_design(SEXP x);

/* Checks that the offsets rise from zero, and that the entries are indices below `limit`. */
void check_compressed(const int *start, int count, SEXP entries, int limit);

problem_shape unpack_shape(SEXP spec);
const model *unpack_model(SEXP spec);

#endif

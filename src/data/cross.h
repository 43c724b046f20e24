/* The product of a design's transpose with a matrix. */
#ifndef SIRTR_DATA_CROSS_H
#define SIRTR_DATA_CROSS_H

#include "design.h"

/* out = X'V for the standardised inputs X. A row whose values are all zero may hold anything. */
void cross_rows(const design *x, const double *values, int columns, double *out);

#endif

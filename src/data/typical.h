/* Robust scales for the columns, from a few of their values. */
#ifndef SIRTR_DATA_TYPICAL_H
#define SIRTR_DATA_TYPICAL_H

#include "design.h"

/* For each column that is `wanted`: its median, and the median distance from that of the values
 * that differ from it, or NaN if none does. A sparse column's median is taken to be zero. Rows of
 * weight zero are left out. `out` is a matrix with those two rows. */
void typical_values(const design *x, const column *weights, const int *wanted, double *out);

#endif

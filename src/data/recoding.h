/* A column that is a function of another, computed as its rows are read. */
#ifndef SIRTR_DATA_RECODING_H
#define SIRTR_DATA_RECODING_H

#include "column.h"

/* With z = (x - origin) * slope, held to [low, high], the value is z / sqrt(1 + (softness z)^2).
 * Where x is missing, or z is infinite, it is `otherwise`. So one rule gives a softly clipped
 * number, a ramp between two quantiles, and the indicator of a missing value. */
typedef struct recoding {
  column source;
  double origin, slope, low, high, softness, otherwise;
} recoding;

/* As column_read(). */
void recoding_read(const kernel_set *kernels, const recoding *r, const column *next, row_set rows,
                   double centre, double multiplier, double *out);

#endif

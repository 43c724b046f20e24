/* A column's sketch is the sum of its values, each times a fixed pseudo-random number that belongs
 * to its row. It changes when a cell changes or the rows move. Being linear, it is the same to
 * rounding however the column is stored, and the sketches of consecutive shards add up. */
#ifndef SIRTR_DATA_SKETCH_H
#define SIRTR_DATA_SKETCH_H

#include <stddef.h>
#include <stdint.h>

/* A row's number is one for its place in a run, which stays in the cache, times one for the run. */
enum { SKETCH_RUN = 512 };

typedef struct {
  double within[SKETCH_RUN];
  uint64_t before; /* the rows of earlier shards */
} sketcher;

void sketcher_init(sketcher *s, uint64_t before);

double sketch_factor(const sketcher *s, int row);

/* The sketch of the `count` values that lie in the rows from `first` on. */
double sketch_values(const sketcher *s, int first, int count, const double *values);

/* A hash of memory, for noticing a change within one process. It is exact as a double. */
double hash_bytes(const void *bytes, size_t length);

#endif

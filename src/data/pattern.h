/* Which sparse columns share a row. */
#ifndef SIRTR_DATA_PATTERN_H
#define SIRTR_DATA_PATTERN_H

#include "design.h"

/* The columns have new numbers, their `rank`. For each rank from `first` on, this lists the lower
 * ranks that share a row with it, rising. `start` gets where each list begins, and where the last
 * one ends. Returns the lists, or NULL if the pairs are too many to number. */
const int *find_neighbours(const design *x, const int *rank, int first, int *start);

#endif

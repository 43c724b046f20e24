/* Some sparse inputs of a column store, packed for many products with them all: the sliced ELLPACK
 * format (Kreutzer and others, 2014).
 *
 * A loop over a short column spends most of its time in finding out where it ends. So the columns
 * are sorted by length, and interleaved in panels of four, whose loops are all but equally long. */
#ifndef SIRTR_DATA_PANELS_H
#define SIRTR_DATA_PANELS_H

#include "columns.h"

/* Some entries of the input at a `place` in the list: so many after those `skipped`. */
typedef struct {
  int place, skipped, length;
} panel_run;

typedef struct {
  int first, end;  /* the places of the list's sparse inputs */
  panel_run *runs; /* four to a panel, whose length is that of its first */
  int *row;
  double *value;
  ptrdiff_t count, run_room, entry_room;
} panels;

/* Whether the inputs are mostly sparse columns that are short enough to gain from it. */
bool suits_panels(const column_store *x, input_list inputs);

/* Packs the list's sparse inputs. `p` starts as all zeros, and its memory is used again. */
void panels_pack(panels *p, const column_store *x, input_list inputs);

/* out += X a, and out = X'v. `a` and the second `out` have a number for each input of the list. */
void panels_add(const panels *p, const double *a, double *out);
void panels_cross(const panels *p, const double *v, double *out);

#endif

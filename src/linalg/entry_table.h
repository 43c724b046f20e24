/* The entries off the diagonal of a sparse symmetric matrix, summed in a hash table. */
#ifndef SIRTR_LINALG_ENTRY_TABLE_H
#define SIRTR_LINALG_ENTRY_TABLE_H

#include <stdbool.h>
#include <stddef.h>

/* An entry has low < high, so a slot whose `high` is zero is empty. */
typedef struct {
  int low, high;
  double value;
} table_entry;

typedef struct {
  table_entry *slots;
  int bits; /* there are 2^bits slots */
  ptrdiff_t count, most;
} entry_table;

/* Once the table has passed `most` entries it is full, and takes no more. */
entry_table entry_table_new(ptrdiff_t most);

static inline bool table_is_full(const entry_table *t) { return t->count > t->most; }
static inline ptrdiff_t table_slots(const entry_table *t) { return (ptrdiff_t)1 << t->bits; }

/* Sets the values to zero, and keeps the pattern. */
void table_clear(entry_table *t);

void table_add(entry_table *t, int i, int j, double value);

/* Adds factor * v v', for a sparse vector v whose indices are distinct. */
void table_add_outer(entry_table *t, double factor, int count, const int *index,
                     const double *value);

double table_value(const entry_table *t, int i, int j);

#endif

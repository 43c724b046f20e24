#include "entry_table.h"
#include "../kernels/scratch.h"

#include <stdint.h>
#include <string.h>

static table_entry *empty_slots(int bits) {
  const size_t size = (size_t)1 << bits;
  return memset(SCRATCH(table_entry, size), 0, size * sizeof(table_entry));
}

entry_table entry_table_new(ptrdiff_t most) {
  enum { FIRST_BITS = 10 };
  return (entry_table){empty_slots(FIRST_BITS), FIRST_BITS, 0, most};
}

/* The entry's slot, or the empty one where it belongs: Fibonacci hashing with linear probing. */
static inline table_entry *find(const entry_table *t, int low, int high) {
  const uint64_t key = (uint64_t)high * UINT64_C(0xbf58476d1ce4e5b9) + (uint64_t)low;
  const size_t last = (size_t)table_slots(t) - 1;
  size_t at = (size_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - t->bits));
  while (t->slots[at].high != 0 && (t->slots[at].high != high || t->slots[at].low != low)) {
    at = (at + 1) & last;
  }
  return &t->slots[at];
}

static void grow(entry_table *t) {
  const entry_table old = *t;
  t->slots = empty_slots(++t->bits);
  for (const table_entry *e = old.slots; e < old.slots + table_slots(&old); e++) {
    if (e->high != 0) *find(t, e->low, e->high) = *e;
  }
}

void table_clear(entry_table *t) {
  for (ptrdiff_t k = 0; k < table_slots(t); k++) t->slots[k].value = 0;
}

static inline void add(entry_table *t, int i, int j, double value) {
  const int low = i < j ? i : j, high = i < j ? j : i;
  table_entry *const own = find(t, low, high);
  if (own->high != 0) {
    own->value += value;
  } else if (!table_is_full(t)) {
    *own = (table_entry){low, high, value};
    if (2 * ++t->count > table_slots(t)) grow(t);
  }
}

void table_add(entry_table *t, int i, int j, double value) { add(t, i, j, value); }

void table_add_outer(entry_table *t, double factor, int count, const int *index,
                     const double *value) {
  for (int a = 1; a < count && !table_is_full(t); a++) {
    for (int b = 0; b < a; b++) add(t, index[a], index[b], factor * value[a] * value[b]);
  }
}

double table_value(const entry_table *t, int i, int j) {
  return find(t, i < j ? i : j, i < j ? j : i)->value;
}

/* Working memory. R owns it and frees it when the call ends, so an error or interrupt leaks none.
 * For the main thread only. */
#ifndef SIRTR_DATA_SCRATCH_H
#define SIRTR_DATA_SCRATCH_H

#include <R_ext/Memory.h>

#include <stdint.h>

/* Room for `count` objects, not cleared, that starts on a cache line. */
static inline void *scratch_bytes(size_t count, size_t size) {
  enum { LINE = 64 };
  char *const start = R_alloc(count * size + LINE, 1);
  return start + (LINE - (uintptr_t)start % LINE) % LINE;
}

#define SCRATCH(type, count) ((type *)scratch_bytes((size_t)(count), sizeof(type)))

#endif

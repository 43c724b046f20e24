#include "scratch.h"

#include <R_ext/Memory.h>

#include <stdint.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

static size_t gap_to_multiple(const void *address, size_t unit) {
  return (unit - (uintptr_t)address % unit) % unit;
}

void prefer_large_pages(void *start, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21, gap = gap_to_multiple(start, page);
  if (bytes >= gap + page) madvise((char *)start + gap, (bytes - gap) / page * page, MADV_HUGEPAGE);
#else
  (void)start;
  (void)bytes;
#endif
}

void *scratch_bytes(size_t count, size_t size) {
  enum { LINE = 64 };
  char *const start = R_alloc(count * size + LINE, 1);
  prefer_large_pages(start, count * size);
  return start + gap_to_multiple(start, LINE);
}

/* Working memory. R owns it and frees it when the call ends, so an error or interrupt leaks none.
 * For the main thread only. */
#ifndef SIRTR_DATA_SCRATCH_H
#define SIRTR_DATA_SCRATCH_H

#include <stddef.h>

/* Room for `count` objects, not cleared, that starts on a cache line. */
void *scratch_bytes(size_t count, size_t size);

#define SCRATCH(type, count) ((type *)scratch_bytes((size_t)(count), sizeof(type)))

/* A hint to Linux about memory that has not been touched yet. With small pages, the first touch of
 * a large array, or scattered writes to it, cost more than the work that fills it. */
void prefer_large_pages(void *start, size_t bytes);

#endif

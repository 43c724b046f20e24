#include "kernels.h"

#include <limits.h>

#define SIMD_BODY "kernel_loops.h"
#include "simd_variants.h"

const kernel_set *current_kernels(void) { return SIMD_PICK(kernels); }

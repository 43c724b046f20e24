#include "coordinate.h"

#define SIMD_BODY "coordinate_loops.h"
#include "simd_variants.h"

const coordinate_loops *current_coordinate_loops(void) { return SIMD_PICK(loops); }

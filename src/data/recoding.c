#include "recoding.h"

#define SIMD_BODY "../data/recoding_loops.h"
#include "../kernels/simd_variants.h"

void recoding_read(const kernel_set *kernels, const recoding *r, const column *next, row_set rows,
                   double centre, double multiplier, double *out) {
  column_read(kernels, &r->source, next->recoding ? &next->recoding->source : next, rows, r->origin,
              r->slope, out);
  (SIMD_PICK(clip))(rows.count, r->low, r->high, out);
  if (r->softness > 0) (SIMD_PICK(soften))(rows.count, r->softness, out);
  (SIMD_PICK(fill_and_scale))(rows.count, r->otherwise, centre, multiplier, out);
}

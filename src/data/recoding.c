#include "recoding.h"

#define SIMD_BODY "../data/recoding_loops.h"
#include "../kernels/simd_variants.h"

void recoding_read(const kernel_set *kernels, const recoding *r, const column *next, row_set rows,
                   double centre, double multiplier, double *out) {
  column_read(kernels, &r->source, next->recoding ? &next->recoding->source : next, rows, r->origin,
              r->slope, out);
  (SIMD_PICK(clip))(rows.count, r->low, r->high, out);
  for (int i = 0; r->softness > 0 && i < rows.count; i++) {
    const double excess = r->softness * out[i];
    out[i] /= sqrt(1 + excess * excess);
  }
  (SIMD_PICK(fill_and_scale))(rows.count, r->otherwise, centre, multiplier, out);
}

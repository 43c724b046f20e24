#include "simd.h"

static simd_level level_cap = SIMD_AVX512;

static simd_level processor_level(void) {
#if SIMD_HAS_X86
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return SIMD_PORTABLE;
  const int wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  return wide ? SIMD_AVX512 : SIMD_AVX2;
#else
  return SIMD_PORTABLE;
#endif
}

simd_level simd_current(void) {
  const simd_level level = processor_level();
  return level < level_cap ? level : level_cap;
}

void simd_set_cap(simd_level cap) { level_cap = cap; }

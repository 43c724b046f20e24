/* Compiles the file named by SIMD_BODY once for each instruction set.
 *
 * The body sees the types and functions of simd_math.h, and:
 *   WIDTH       doubles in a vector
 *   SIMD(name)  the name of this instruction set's copy
 *   SIMD_FN     the qualifiers of a function; SIMD_INLINE, of one that must be inlined
 */
#include "simd.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

/* Under ISO C's rules for excess precision, GCC refuses to mix a scalar with a vector. */
#if FLT_EVAL_METHOD == 2 && !defined(__clang__)
#pragma GCC optimize("excess-precision=fast")
#endif

#define SIMD_FN static SIMD_TARGET
#define SIMD_INLINE static inline __attribute__((always_inline, unused)) SIMD_TARGET
#define UNROLL _Pragma("GCC unroll 16")

#define WIDTH 2
#define SIMD(name) name##_portable
#define SIMD_TARGET
#include "simd_math.h"
#include SIMD_BODY
#undef WIDTH
#undef SIMD
#undef SIMD_TARGET

#if SIMD_HAS_X86
#define WIDTH 4
#define SIMD(name) name##_avx2
#define SIMD_TARGET __attribute__((target("avx2,fma")))
#include "simd_math.h"
#include SIMD_BODY
#undef WIDTH
#undef SIMD
#undef SIMD_TARGET

#define WIDTH 8
#define SIMD(name) name##_avx512
#define SIMD_TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#include "simd_math.h"
#include SIMD_BODY
#undef WIDTH
#undef SIMD
#undef SIMD_TARGET
#endif

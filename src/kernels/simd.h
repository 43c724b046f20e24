/* Which vector instructions the kernels use, decided at run time. */
#ifndef SIRTR_DATA_SIMD_H
#define SIRTR_DATA_SIMD_H

/* GCC on Windows does not align the stack for AVX, so it gets the portable path alone. */
#if defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define SIMD_HAS_X86 1
#else
#define SIMD_HAS_X86 0
#endif

typedef enum { SIMD_PORTABLE, SIMD_AVX2, SIMD_AVX512 } simd_level;

/* The best level that both the processor and the cap allow. */
simd_level simd_current(void);
void simd_set_cap(simd_level cap);

/* The address of the current level's copy of an object that simd_variants.h defined. */
#if SIMD_HAS_X86
#define SIMD_PICK(name)                                                                            \
  (simd_current() == SIMD_AVX512 ? &name##_avx512                                                  \
   : simd_current() == SIMD_AVX2 ? &name##_avx2                                                    \
                                 : &name##_portable)
#else
#define SIMD_PICK(name) (&name##_portable)
#endif

#endif

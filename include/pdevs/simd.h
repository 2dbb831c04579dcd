/* Choosing vector code at run time, so that one binary suits every processor. */
#ifndef PDEVS_SIMD_H
#define PDEVS_SIMD_H

#include <pdevs/base.h>

/* Put one in front of a function to compile it for those instructions. Where PDEVS_SIMD_X86 is 0 they are
 * empty, and pdevs_simd_choose always answers PDEVS_SIMD_PORTABLE. */
#if defined(__x86_64__) && defined(__GNUC__)
#define PDEVS_SIMD_X86 1
#define PDEVS_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define PDEVS_TARGET_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi,bmi2,popcnt")))
#else
#define PDEVS_SIMD_X86 0
#define PDEVS_TARGET_AVX2
#define PDEVS_TARGET_AVX512
#endif

PDEVS_BEGIN_C

typedef enum pdevs_simd {
    PDEVS_SIMD_BEST = 0,
    PDEVS_SIMD_PORTABLE = 1,
    PDEVS_SIMD_AVX2 = 2,
    PDEVS_SIMD_AVX512 = 3
} pdevs_simd;

/* The widest kind, up to `limit`, that this processor and its operating system can run. Never
 * PDEVS_SIMD_BEST. It is slow: ask while building the model. */
PDEVS_API pdevs_simd pdevs_simd_choose(pdevs_simd limit);

PDEVS_END_C

#endif

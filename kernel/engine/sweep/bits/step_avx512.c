#include <pdevs/simd.h>

#if PDEVS_SIMD_X86
#include <immintrin.h>

#define STEP pdevs__circuit_step_avx512
#define TARGET PDEVS_TARGET_AVX512
#define VECTOR_BYTES 64
#define TERNARY(a, b, c, table)                                                                              \
    ((vector)_mm512_ternarylogic_epi64((__m512i)(a), (__m512i)(b), (__m512i)(c), table))

#include "engine/sweep/bits/step.inc"
#endif

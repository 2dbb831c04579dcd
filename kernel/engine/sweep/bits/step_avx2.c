#include <pdevs/simd.h>

#if PDEVS_SIMD_X86
#define STEP pdevs__circuit_step_avx2
#define TARGET PDEVS_TARGET_AVX2
#define VECTOR_BYTES 32

#include "engine/sweep/bits/step.inc"
#endif

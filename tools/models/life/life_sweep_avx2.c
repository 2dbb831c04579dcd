/* Life's step with AVX2: 32 cells at a time. */
#include "life_sweep.h"

#if PDEVS_SIMD_X86
#include <immintrin.h>

PDEVS_TARGET_AVX2 static inline __m256i load(const uint8_t *at) {
    return _mm256_loadu_si256((const __m256i *)at);
}

PDEVS_TARGET_AVX2 static inline __m256i sum_of_three(const uint8_t *at) {
    return _mm256_add_epi8(_mm256_add_epi8(load(at - 1), load(at + 1)), load(at));
}

PDEVS_TARGET_AVX2 static inline struct life_flips step_strip(struct life_strip strip) {
    const __m256i rule = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)strip.rule));
    const __m256i one = _mm256_set1_epi8(1);
    struct life_flips flips = {0};
    __m256i above = sum_of_three(strip.before - strip.stride);
    __m256i level = sum_of_three(strip.before);
    for (int32_t y = 0; y < strip.height; y++, strip.before += strip.stride, strip.after += strip.stride) {
        __m256i below = sum_of_three(strip.before + strip.stride);
        __m256i alive = load(strip.before);
        __m256i fates = _mm256_shuffle_epi8(rule, _mm256_add_epi8(_mm256_add_epi8(above, level), below));
        __m256i next = _mm256_min_epu8(fates & _mm256_add_epi8(alive, one), one);
        _mm256_store_si256((__m256i *)strip.after, next);
        uint64_t flipped = strip.cells & ~(uint64_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(next, alive));
        flips.count += (uint64_t)__builtin_popcountll(flipped);
        flips.columns |= flipped;
        flips.rows |= (uint32_t)(flipped != 0) << y;
        above = level;
        level = below;
    }
    return flips;
}

PDEVS_TARGET_AVX2 __attribute__((flatten)) void life_step_avx2(pdevs_context *context, pdevs_block *block) {
    life_step_strips(context, block, step_strip, sizeof(__m256i));
}
#endif

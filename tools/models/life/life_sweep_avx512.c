/* Life's step with AVX-512: 64 cells at a time. */
#include "life_sweep.h"

#if PDEVS_SIMD_X86
#include <immintrin.h>

PDEVS_TARGET_AVX512 static inline __m512i sum_of_three(const uint8_t *at) {
    return _mm512_add_epi8(_mm512_add_epi8(_mm512_loadu_si512(at - 1), _mm512_loadu_si512(at + 1)),
                           _mm512_load_si512(at));
}

PDEVS_TARGET_AVX512 static inline struct life_flips step_strip(struct life_strip strip) {
    const __m512i rule = _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)strip.rule));
    const __m512i one = _mm512_set1_epi8(1);
    struct life_flips flips = {0};
    __m512i above = sum_of_three(strip.before - strip.stride);
    __m512i level = sum_of_three(strip.before);
    for (int32_t y = 0; y < strip.height; y++, strip.before += strip.stride, strip.after += strip.stride) {
        __m512i below = sum_of_three(strip.before + strip.stride);
        __m512i alive = _mm512_load_si512(strip.before);
        __m512i fates = _mm512_shuffle_epi8(rule, _mm512_add_epi8(_mm512_add_epi8(above, level), below));
        __m512i next = _mm512_min_epu8(fates & _mm512_add_epi8(alive, one), one);
        _mm512_store_si512(strip.after, next);
        uint64_t flipped = _mm512_mask_cmpneq_epi8_mask(strip.cells, next, alive);
        flips.count += (uint64_t)__builtin_popcountll(flipped);
        flips.columns |= flipped;
        flips.rows |= (uint32_t)(flipped != 0) << y;
        above = level;
        level = below;
    }
    return flips;
}

PDEVS_TARGET_AVX512 __attribute__((flatten)) void life_step_avx512(pdevs_context *context,
                                                                   pdevs_block *block) {
    life_step_strips(context, block, step_strip, sizeof(__m512i));
}
#endif

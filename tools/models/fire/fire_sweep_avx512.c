/* Fire's step with AVX-512: eight temperatures, or 64 flags, at a time. */
#include "fire_sweep_runs.h"

#if PDEVS_SIMD_X86
#include <immintrin.h>

PDEVS_TARGET_AVX512 static inline struct fire_bits read_flags(const uint8_t *at, uint8_t *copy,
                                                              int32_t count) {
    __m512i flags = _mm512_maskz_loadu_epi8(fire_first_cells(count), at);
    if (copy) _mm512_mask_storeu_epi8(copy, fire_first_cells(count), flags);
    return (struct fire_bits){_mm512_test_epi8_mask(flags, _mm512_set1_epi8(FIRE_UNBURNED)),
                              _mm512_test_epi8_mask(flags, _mm512_set1_epi8(FIRE_BURNING)),
                              _mm512_test_epi8_mask(flags, _mm512_set1_epi8(FIRE_TOLD))};
}

PDEVS_TARGET_AVX512 static inline void heat(const struct fire_cells *cells, struct fire_run *run,
                                            double quantum) {
    for (int x = 0; x < run->length; x += FIRE_LANES) {
        const ptrdiff_t i = run->first + x;
        if (run->streams) fire_prefetch(cells, i);
        const double *at = cells->published + i;
        const __m512d published = _mm512_load_pd(at);
        const __mmask8 unburned = (__mmask8)(run->unburned >> x);
        const __mmask8 burning = (__mmask8)(run->burning >> x);
        const __mmask8 stepped = unburned | burning;
        if (!stepped) {
            _mm512_store_pd(cells->next_published + i, published);
            continue;
        }
        __m512d old = _mm512_load_pd(cells->temperature + i);
        __m512d warmth = _mm512_load_pd(cells->heat + i);
        __m512d temperature =
            FIRE_DIFFUSE(old, _mm512_load_pd(at - cells->stride), _mm512_load_pd(at + cells->stride),
                         _mm512_loadu_pd(at - 1), _mm512_loadu_pd(at + 1), warmth);
        __mmask8 lit =
            _mm512_mask_cmp_pd_mask(unburned, temperature, _mm512_set1_pd(FIRE_IGNITION), _CMP_GE_OQ);
        __mmask8 out =
            _mm512_mask_cmp_pd_mask(burning, temperature, _mm512_set1_pd(FIRE_EXTINCTION), _CMP_LE_OQ);
        __mmask8 publishing = _mm512_mask_cmp_pd_mask(stepped, _mm512_abs_pd(temperature - published),
                                                      _mm512_set1_pd(quantum), _CMP_GT_OQ);
        warmth = _mm512_mask_mul_pd(warmth, burning, warmth, _mm512_set1_pd(FIRE_HEAT_DECAY));
        if (__builtin_expect(!_kortestz_mask8_u8(lit, out), 0)) {
            warmth = _mm512_maskz_mov_pd((__mmask8)~out,
                                         _mm512_mask_mov_pd(warmth, lit, _mm512_set1_pd(FIRE_HEAT)));
            temperature = _mm512_mask_mov_pd(temperature, out, _mm512_set1_pd(FIRE_AMBIENT));
            publishing |= out;
            run->lit |= (uint64_t)lit << x;
            run->extinguished |= (uint64_t)out << x;
        }
        if (burning | lit) _mm512_store_pd(cells->heat + i, warmth);
        _mm512_store_pd(cells->temperature + i, _mm512_mask_mov_pd(old, stepped, temperature));
        _mm512_store_pd(cells->next_published + i, _mm512_mask_mov_pd(published, publishing, temperature));
        run->publishing |= (uint64_t)publishing << x;
    }
}

PDEVS_TARGET_AVX512 __attribute__((flatten)) void fire_step_avx512(pdevs_context *context,
                                                                   pdevs_block *block) {
    fire_step_runs(context, block, read_flags, heat);
}
#endif

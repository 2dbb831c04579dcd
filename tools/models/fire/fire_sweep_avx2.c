/* Fire's step with AVX2: four temperatures, or eight flags, at a time. */
#include "fire_sweep_runs.h"

#if PDEVS_SIMD_X86
#include <immintrin.h>

enum { WIDTH = 4 };

/* The bytes in which a flag is set. */
PDEVS_TARGET_AVX2 static inline uint64_t having(__m128i flags, unsigned flag) {
    return (uint64_t)_mm_movemask_epi8(_mm_slli_epi16(flags, 7 - __builtin_ctz(flag)));
}

PDEVS_TARGET_AVX2 static inline struct fire_bits read_flags(const uint8_t *at, uint8_t *copy, int32_t count) {
    struct fire_bits bits = {0};
    for (int x = 0; x < count; x += FIRE_LANES) {
        __m128i flags = _mm_loadu_si64(at + x);
        if (copy) _mm_storeu_si64(copy + x, flags);
        bits.low |= having(flags, FIRE_UNBURNED) << x;
        bits.high |= having(flags, FIRE_BURNING) << x;
        bits.told |= having(flags, FIRE_TOLD) << x;
    }
    const uint64_t cells = fire_first_cells(count);
    return (struct fire_bits){bits.low & cells, bits.high & cells, bits.told & cells};
}

/* Moves the low four bits to the signs of the lanes, which is all that a blend looks at. */
PDEVS_TARGET_AVX2 static inline __m256d lanes_of(uint64_t set) {
    return _mm256_castsi256_pd(
        _mm256_sllv_epi64(_mm256_set1_epi64x((long long)set), _mm256_setr_epi64x(63, 62, 61, 60)));
}

PDEVS_TARGET_AVX2 static inline uint64_t set_of(__m256d lanes) {
    return (uint64_t)_mm256_movemask_pd(lanes);
}

PDEVS_TARGET_AVX2 static inline void heat(const struct fire_cells *cells, struct fire_run *run,
                                          double quantum) {
    for (int x = 0; x < run->length; x += WIDTH) {
        const ptrdiff_t i = run->first + x;
        if (run->streams) fire_prefetch(cells, i);
        const double *at = cells->published + i;
        const __m256d published = _mm256_load_pd(at);
        if (!((run->unburned | run->burning) >> x & 0xf)) {
            _mm256_store_pd(cells->next_published + i, published);
            continue;
        }
        const __m256d unburned = lanes_of(run->unburned >> x);
        const __m256d burning = lanes_of(run->burning >> x);
        const __m256d stepped = _mm256_or_pd(unburned, burning);
        __m256d old = _mm256_load_pd(cells->temperature + i);
        __m256d warmth = _mm256_load_pd(cells->heat + i);
        __m256d temperature =
            FIRE_DIFFUSE(old, _mm256_load_pd(at - cells->stride), _mm256_load_pd(at + cells->stride),
                         _mm256_loadu_pd(at - 1), _mm256_loadu_pd(at + 1), warmth);
        __m256d lit =
            _mm256_and_pd(unburned, _mm256_cmp_pd(temperature, _mm256_set1_pd(FIRE_IGNITION), _CMP_GE_OQ));
        __m256d out =
            _mm256_and_pd(burning, _mm256_cmp_pd(temperature, _mm256_set1_pd(FIRE_EXTINCTION), _CMP_LE_OQ));
        __m256d drift = _mm256_andnot_pd(_mm256_set1_pd(-0.0), temperature - published);
        __m256d publishing =
            _mm256_and_pd(stepped, _mm256_cmp_pd(drift, _mm256_set1_pd(quantum), _CMP_GT_OQ));
        warmth = _mm256_blendv_pd(warmth, warmth * FIRE_HEAT_DECAY, burning);
        if (__builtin_expect(set_of(_mm256_or_pd(lit, out)) != 0, 0)) {
            warmth = _mm256_blendv_pd(_mm256_blendv_pd(warmth, _mm256_set1_pd(FIRE_HEAT), lit),
                                      _mm256_setzero_pd(), out);
            temperature = _mm256_blendv_pd(temperature, _mm256_set1_pd(FIRE_AMBIENT), out);
            publishing = _mm256_or_pd(publishing, out);
            run->lit |= set_of(lit) << x;
            run->extinguished |= set_of(out) << x;
        }
        _mm256_store_pd(cells->heat + i, warmth);
        _mm256_store_pd(cells->temperature + i, _mm256_blendv_pd(old, temperature, stepped));
        _mm256_store_pd(cells->next_published + i, _mm256_blendv_pd(published, temperature, publishing));
        run->publishing |= set_of(publishing) << x;
    }
}

PDEVS_TARGET_AVX2 __attribute__((flatten)) void fire_step_avx2(pdevs_context *context, pdevs_block *block) {
    fire_step_runs(context, block, read_flags, heat);
}
#endif

/* Stepping the rows of a grid on several threads, with a barrier after each step. */
#ifndef BENCH_LOOPS_BANDS_H
#define BENCH_LOOPS_BANDS_H

#include "workload.h"

#include <pdevs/simd.h>

/* Returns the row's transitions. */
typedef uint64_t row_fn(void *grid, uint64_t y, uint64_t step);

/* Compiles an inline row function for each kind of vector, and defines NAME_for(simd) to pick one. */
#define BANDS_FOR_EACH_SIMD(name)                                                                            \
    static uint64_t name##_portable(void *grid, uint64_t y, uint64_t step) {                                 \
        return name(grid, y, step);                                                                          \
    }                                                                                                        \
    PDEVS_TARGET_AVX2 static uint64_t name##_avx2(void *grid, uint64_t y, uint64_t step) {                   \
        return name(grid, y, step);                                                                          \
    }                                                                                                        \
    PDEVS_TARGET_AVX512 static uint64_t name##_avx512(void *grid, uint64_t y, uint64_t step) {               \
        return name(grid, y, step);                                                                          \
    }                                                                                                        \
    static row_fn *name##_for(pdevs_simd limit) {                                                            \
        pdevs_simd simd = pdevs_simd_choose(limit);                                                          \
        return simd == PDEVS_SIMD_AVX512 ? name##_avx512                                                     \
               : simd == PDEVS_SIMD_AVX2 ? name##_avx2                                                       \
                                         : name##_portable;                                                  \
    }

typedef struct band_job {
    void *grid;
    uint64_t rows, steps;
    /* By the thread that will step the row, so that its memory is near that thread. */
    void (*start_row)(void *grid, uint64_t y);
    row_fn *step_row;
} band_job;

/* Calls sample_set_up and sample_ran, and sets the transitions. */
bool bands_run(const band_job *job, uint32_t threads, sample *out);

#endif

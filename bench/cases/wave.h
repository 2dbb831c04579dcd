/* The wave equation in a cube with u = 0 outside, in floats: the rule that the sweep and the bare loop share.
 */
#ifndef BENCH_CASES_WAVE_H
#define BENCH_CASES_WAVE_H

#include <pdevs/app.h>

#include <string.h>

/* The displacement u of the cell of that index at time 0. Every velocity starts at 0. */
static inline float wave_start(uint64_t index) {
    return (float)(pdevs_mix((UINT64_C(1) << 32) + index) >> 40) * 0x1p-24F;
}

static inline __attribute__((always_inline)) void wave_step_row(ptrdiff_t width, ptrdiff_t stride_y,
                                                                ptrdiff_t stride_z, const float *restrict u,
                                                                float *restrict velocity,
                                                                float *restrict next) {
    for (ptrdiff_t x = 0; x < width; x++) {
        float around = ((u[x - 1] + u[x + 1]) + (u[x - stride_y] + u[x + stride_y])) +
                       (u[x - stride_z] + u[x + stride_z]);
        velocity[x] += 0.125F * (around - 6 * u[x]);
        next[x] = u[x] + velocity[x];
    }
}

static inline uint64_t wave_digest(uint64_t first_index, const float *u, size_t count) {
    uint64_t digest = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t bits = 0;
        memcpy(&bits, &u[i], sizeof bits);
        digest += pdevs_digest_term(first_index + i, bits);
    }
    return digest;
}

#endif

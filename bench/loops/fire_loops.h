/* What the hand-written fires share. */
#ifndef BENCH_LOOPS_FIRE_LOOPS_H
#define BENCH_LOOPS_FIRE_LOOPS_H

#include "loops/loops.h"
#include "models/common.h"
#include "models/fire/fire.h"

#define FIRE_QUANTUM 1.0

static inline uint64_t fire_digest(const double *temperatures, size_t size, size_t stride) {
    uint64_t digest = 0;
    for (size_t y = 0; y < size; y++)
        for (size_t x = 0; x < size; x++)
            digest += pdevs_digest_term(y * size + x, model_bits(temperatures[y * stride + x]));
    return digest;
}

#endif

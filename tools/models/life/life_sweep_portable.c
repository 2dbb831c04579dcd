/* Life's step on any processor: eight cells at a time, as the bytes of a word. */
#include "life_sweep.h"

#include <string.h>

#define ONES UINT64_C(0x0101010101010101)

/* The mask keeps whatever the spare lanes hold from carrying into a cell. */
static uint64_t load(const uint8_t *at) {
    uint64_t word = 0;
    memcpy(&word, at, sizeof word);
    return word & ONES;
}

static uint64_t sum_of_three(const uint8_t *at) {
    return load(at - 1) + load(at) + load(at + 1);
}

/* A 1 in each byte of `sums`, which are below 16, that is one of the set's. */
static uint64_t among(uint64_t sums, unsigned set) {
    uint64_t found = 0;
    for (; set; set &= set - 1) found |= (16 * ONES - (sums ^ (uint64_t)__builtin_ctz(set) * ONES)) >> 4;
    return found & ONES;
}

static struct life_flips step_strip(struct life_strip strip) {
    static const uint8_t leading_ones[16] = {1, 1, 1, 1, 1, 1, 1, 1};
    const uint64_t cells = load(leading_ones + __builtin_clzll(strip.cells) - 56);
    struct life_flips flips = {.columns = strip.cells};
    uint64_t counts = 0;
    uint64_t above = sum_of_three(strip.before - strip.stride);
    uint64_t level = sum_of_three(strip.before);
    for (int32_t y = 0; y < strip.height; y++, strip.before += strip.stride, strip.after += strip.stride) {
        uint64_t below = sum_of_three(strip.before + strip.stride);
        uint64_t alive = load(strip.before);
        uint64_t neighbours = above + level + below - alive;
        uint64_t next = (among(neighbours, strip.life->birth) & ~alive) |
                        (among(neighbours, strip.life->survival) & alive);
        memcpy(strip.after, &next, sizeof next);
        uint64_t flipped = (next ^ alive) & cells;
        counts += flipped;
        flips.rows |= (uint32_t)(flipped != 0) << y;
        above = level;
        level = below;
    }
    flips.count = counts * ONES >> 56;
    return flips;
}

void life_step_portable(pdevs_context *context, pdevs_block *block) {
    life_step_strips(context, block, step_strip, sizeof(uint64_t));
}

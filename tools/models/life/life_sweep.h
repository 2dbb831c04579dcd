/* Life as a sweep of one byte a cell: the loop around the code for each kind of vector.
 *
 * A block is taken in strips, one vector wide and a few rows high. Down a strip each row's sums of three are
 * used three times, and the rows of a band are few enough for the processor to prefetch them all. */
#ifndef TOOLS_MODELS_LIFE_LIFE_SWEEP_H
#define TOOLS_MODELS_LIFE_LIFE_SWEEP_H

#include "life.h"

#include <pdevs/sweep.h>

#define LIFE_LANES 64
#define LIFE_BAND 4

/* Bits of life_strip's `rule`. */
enum { LIFE_IF_DEAD = 1, LIFE_IF_ALIVE = 2 };

struct life_strip {
    const struct life *life;
    const uint8_t *rule; /* 16 bytes, by the live cells of the 3 x 3 block: whether its centre lives */
    const uint8_t *before;
    uint8_t *after;
    ptrdiff_t stride;
    int32_t height;
    uint64_t cells; /* a bit for each lane that holds a cell */
};

struct life_flips {
    uint64_t count, columns; /* `columns` may take in other cells too */
    uint32_t rows;
};

typedef struct life_flips life_strip_fn(struct life_strip strip);

static inline void life_report(pdevs_bounds *changed, struct life_flips flips, int32_t x, int32_t y) {
    if (!flips.rows) return;
    pdevs_bounds_add(changed, x + __builtin_ctzll(flips.columns), y + __builtin_ctz(flips.rows), 0);
    pdevs_bounds_add(changed, x + 63 - __builtin_clzll(flips.columns), y + 31 - __builtin_clz(flips.rows), 0);
}

static inline void life_tabulate(const struct life *life, uint8_t rule[16]) {
    for (unsigned live = 0; live < 16; live++) {
        rule[live] = (uint8_t)((life->birth >> live & 1) * LIFE_IF_DEAD |
                               (life->survival << 1 >> live & 1) * LIFE_IF_ALIVE);
    }
}

static inline __attribute__((always_inline)) void life_step_strips(pdevs_context *context, pdevs_block *block,
                                                                   life_strip_fn *step_strip, int32_t lanes) {
    uint8_t rule[16];
    life_tabulate(context->user, rule);
    const pdevs_block whole = *block;
    const uint8_t *before = block->before[0];
    uint8_t *after = block->after[0];
    pdevs_bounds changed = block->changed;
    uint64_t count = 0;
    for (int32_t y = 0; y < whole.height; y += LIFE_BAND) {
        for (int32_t x = 0; x < whole.width; x += lanes) {
            ptrdiff_t first = x + y * whole.stride_y;
            struct life_flips flips = step_strip((struct life_strip){
                .life = context->user,
                .rule = rule,
                .before = before + first,
                .after = after + first,
                .stride = whole.stride_y,
                .height = whole.height - y < LIFE_BAND ? whole.height - y : LIFE_BAND,
                .cells = UINT64_MAX >> (64 - (whole.width - x < lanes ? whole.width - x : lanes))});
            life_report(&changed, flips, x, y);
            count += flips.count;
        }
    }
    block->changed = changed;
    block->transitions = count;
    pdevs_tally(context, LIFE_TALLY_FLIPS, count);
}

pdevs_sweep_fn life_step_portable, life_step_avx2, life_step_avx512;

#endif

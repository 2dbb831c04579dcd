/* The loop around fire's vector code. It takes a row in runs of up to 64 cells, so that a set of them is the
 * bits of one word, and the rare changes of phase stay out of the arithmetic. */
#ifndef TOOLS_MODELS_FIRE_FIRE_SWEEP_RUNS_H
#define TOOLS_MODELS_FIRE_FIRE_SWEEP_RUNS_H

#include "fire_sweep.h"

#define FIRE_INLINE static inline __attribute__((always_inline))
#define FIRE_RUN 64
#define FIRE_ROWS_AHEAD 2

struct fire_run {
    ptrdiff_t first;
    int32_t length; /* a multiple of FIRE_LANES */
    uint64_t cells; /* without the spare lanes */
    uint64_t unburned, burning, woken, told;
    uint64_t lit, extinguished, publishing;
};

/* Copies the flags, and finds the sets from `unburned`, which includes the woken, to `told`. */
typedef void fire_sort_fn(const struct fire_cells *cells, struct fire_run *run);
/* Steps the three arrays of doubles, and finds the other sets. */
typedef void fire_heat_fn(const struct fire_cells *cells, struct fire_run *run, double quantum);

/* A tile's arrays are too short for the processor to learn them in time. */
FIRE_INLINE void fire_prefetch(const struct fire_cells *cells, ptrdiff_t i) {
    i += FIRE_ROWS_AHEAD * cells->stride;
    __builtin_prefetch(cells->temperature + i, 1);
    __builtin_prefetch(cells->heat + i, 1);
    __builtin_prefetch(cells->published + i + cells->stride);
    __builtin_prefetch(cells->next_published + i, 1);
}

/* Returns the cells whose flags changed. */
FIRE_INLINE uint64_t fire_update_flags(const struct fire_cells *cells, const struct fire_run *run) {
    uint64_t changed = run->woken | run->lit | run->extinguished | (run->publishing & ~run->told);
    for (uint64_t left = changed; left; left &= left - 1) {
        int x = __builtin_ctzll(left);
        /* Each event moves the phase on by one. */
        uint64_t events = (run->woken >> x & 1) + (run->lit >> x & 1) + (run->extinguished >> x & 1);
        uint8_t *flags = &cells->next_flags[run->first + x];
        *flags = (uint8_t)((*flags + events) | (run->publishing >> x & 1) * FIRE_TOLD);
    }
    return changed;
}

/* Rows come in order. */
FIRE_INLINE void fire_report(pdevs_bounds *bounds, uint64_t cells, int32_t x, int32_t y) {
    if (!cells) return;
    int32_t low = x + __builtin_ctzll(cells);
    int32_t high = x + FIRE_RUN - __builtin_clzll(cells);
    bounds->low[0] = low < bounds->low[0] ? low : bounds->low[0];
    bounds->high[0] = high > bounds->high[0] ? high : bounds->high[0];
    bounds->low[1] = y < bounds->low[1] ? y : bounds->low[1];
    bounds->high[1] = y + 1;
}

FIRE_INLINE void fire_step_runs(const pdevs_context *context, pdevs_block *block, fire_sort_fn *sort,
                                fire_heat_fn *heat) {
    const double quantum = ((const struct fire *)context->user)->quantum;
    const struct fire_cells cells = fire_cells_of(block);
    const int32_t width = block->width;
    const int32_t height = block->height;
    pdevs_bounds active = {{INT32_MAX, INT32_MAX, 0}, {0, 0, 1}};
    pdevs_bounds changed = active;
    uint64_t transitions = 0;
    for (int32_t y = 0; y < height; y++) {
        for (int32_t x = 0; x < width; x += FIRE_RUN) {
            int32_t count = width - x < FIRE_RUN ? width - x : FIRE_RUN;
            struct fire_run run = {.first = x + y * cells.stride,
                                   .length = (count + FIRE_LANES - 1) & -FIRE_LANES,
                                   .cells = UINT64_MAX >> (FIRE_RUN - count)};
            __builtin_prefetch(cells.flags + run.first + (FIRE_ROWS_AHEAD + 2) * cells.stride);
            __builtin_prefetch(cells.next_flags + run.first + FIRE_ROWS_AHEAD * cells.stride, 1);
            sort(&cells, &run);
            heat(&cells, &run, quantum);
            uint64_t stepped = run.unburned | run.burning;
            transitions += (uint64_t)__builtin_popcountll(stepped);
            fire_report(&active, stepped & ~run.extinguished, x, y);
            fire_report(&changed, fire_update_flags(&cells, &run) | run.publishing, x, y);
        }
    }
    block->active = active;
    block->changed = changed;
    block->transitions = transitions;
}

#endif

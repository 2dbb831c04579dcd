/* The loops around fire's vector code. They take a row in runs of up to 64 cells, so that a set of them is
 * the bits of one word, and the rare changes of phase stay out of the arithmetic. */
#ifndef TOOLS_MODELS_FIRE_FIRE_SWEEP_RUNS_H
#define TOOLS_MODELS_FIRE_FIRE_SWEEP_RUNS_H

#include "fire_sweep.h"

#define FIRE_INLINE static inline __attribute__((always_inline))
#define FIRE_RUN 64
#define FIRE_ROWS_AHEAD 2

struct fire_run {
    ptrdiff_t first;
    int32_t length; /* a multiple of FIRE_LANES */
    bool streams;   /* its block is large, and so may well come from memory */
    uint64_t unburned, burning;
    uint64_t lit, extinguished, publishing;
};

/* The cells of a run that have each bit of the flags set. */
struct fire_bits {
    uint64_t low, high, told;
};

/* Reads the flags of `count` cells, and copies them unless `copy` is NULL. */
typedef struct fire_bits fire_read_fn(const uint8_t *flags, uint8_t *copy, int32_t count);
/* Steps the three arrays of doubles, and finds the sets from `lit` on. */
typedef void fire_heat_fn(const struct fire_cells *cells, struct fire_run *run, double quantum);

FIRE_INLINE uint64_t fire_first_cells(int32_t count) {
    return UINT64_MAX >> (FIRE_RUN - count);
}

/* A tile's arrays are too short for the processor to learn them in time. */
FIRE_INLINE void fire_prefetch(const struct fire_cells *cells, ptrdiff_t i) {
    i += FIRE_ROWS_AHEAD * cells->stride;
    __builtin_prefetch(cells->temperature + i, 1);
    __builtin_prefetch(cells->heat + i, 1);
    __builtin_prefetch(cells->published + i + cells->stride);
    __builtin_prefetch(cells->next_published + i, 1);
}

/* The cells of a run that have told, or whose neighbour in the row has. */
FIRE_INLINE uint64_t fire_told_beside(const uint8_t *flags, uint64_t told, int32_t count) {
    uint64_t west = flags[-1] / FIRE_TOLD & 1, east = flags[count] / FIRE_TOLD & 1;
    return told | told << 1 | told >> 1 | west | east << (count - 1);
}

FIRE_INLINE void fire_update_flags(uint8_t *flags, uint64_t changed, uint64_t woken, struct fire_run run) {
    for (; changed; changed &= changed - 1) {
        int x = __builtin_ctzll(changed);
        /* Each event moves the phase on by one. */
        uint64_t events = (woken >> x & 1) + (run.lit >> x & 1) + (run.extinguished >> x & 1);
        flags[x] = (uint8_t)((flags[x] + events) | (run.publishing >> x & 1) * FIRE_TOLD);
    }
}

/* The cells of a run that stepped, and those to report. */
struct fire_outcome {
    uint64_t stepped, active, changed;
};

FIRE_INLINE struct fire_outcome fire_step_run(const struct fire_cells *cells, struct fire_run run,
                                              struct fire_bits own, uint64_t woken, double quantum,
                                              fire_heat_fn *heat) {
    run.length = (run.length + FIRE_LANES - 1) & -FIRE_LANES;
    run.unburned = (own.low & ~own.high) | woken;
    run.burning = own.high & ~own.low;
    heat(cells, &run, quantum);
    const uint64_t stepped = run.unburned | run.burning;
    const uint64_t flagged = woken | run.lit | run.extinguished | (run.publishing & ~own.told);
    fire_update_flags(cells->next_flags + run.first, flagged, woken, run);
    return (struct fire_outcome){stepped, stepped & ~run.extinguished, flagged | run.publishing};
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

FIRE_INLINE void fire_step_large(pdevs_block *block, double quantum, fire_read_fn *read, fire_heat_fn *heat) {
    const struct fire_cells cells = fire_cells_of(block);
    const int32_t width = block->width, height = block->height;
    pdevs_bounds active = {{INT32_MAX, INT32_MAX, 0}, {0, 0, 1}}, changed = active;
    uint64_t transitions = 0;
    for (int32_t y = 0; y < height; y++) {
        for (int32_t x = 0; x < width; x += FIRE_RUN) {
            const struct fire_run run = {.first = x + y * cells.stride,
                                         .length = width - x < FIRE_RUN ? width - x : FIRE_RUN,
                                         .streams = true};
            const uint8_t *flags = cells.flags + run.first;
            __builtin_prefetch(flags + (FIRE_ROWS_AHEAD + 2) * cells.stride);
            __builtin_prefetch(cells.next_flags + run.first + FIRE_ROWS_AHEAD * cells.stride, 1);
            const struct fire_bits own = read(flags, cells.next_flags + run.first, run.length);
            uint64_t inactive = fire_first_cells(run.length) & ~(own.low | own.high), near = 0;
            for (const uint8_t *row = flags - cells.stride; inactive && row <= flags + cells.stride;
                 row += cells.stride)
                near |= fire_told_beside(row, read(row, NULL, run.length).told, run.length);
            const struct fire_outcome outcome =
                fire_step_run(&cells, run, own, inactive & near, quantum, heat);
            transitions += (uint64_t)__builtin_popcountll(outcome.stepped);
            fire_report(&active, outcome.active, x, y);
            fire_report(&changed, outcome.changed, x, y);
        }
    }
    block->active = active;
    block->changed = changed;
    block->transitions = transitions;
}

/* The columns and the rows of a small block that have a cell to report. */
struct fire_marks {
    uint64_t columns, rows;
};

FIRE_INLINE void fire_mark(struct fire_marks *marks, uint64_t cells, int32_t y) {
    marks->columns |= cells;
    marks->rows |= (uint64_t)(cells != 0) << y;
}

FIRE_INLINE void fire_report_marks(pdevs_bounds *bounds, struct fire_marks marks) {
    if (!marks.columns) return;
    *bounds = (pdevs_bounds){
        {__builtin_ctzll(marks.columns), __builtin_ctzll(marks.rows), 0},
        {FIRE_RUN - __builtin_clzll(marks.columns), FIRE_RUN - __builtin_clzll(marks.rows), 1}};
}

/* A small fire is mostly edge, so nearly every row asks who has told around it. Each is read just once. */
FIRE_INLINE void fire_step_small(pdevs_block *block, double quantum, fire_read_fn *read, fire_heat_fn *heat) {
    const struct fire_cells cells = fire_cells_of(block);
    const int32_t width = block->width, height = block->height;
    struct fire_bits bits[FIRE_RUN + 2];
    uint64_t beside[FIRE_RUN + 2];
    for (int32_t y = -1; y <= height; y++) {
        const ptrdiff_t first = y * cells.stride;
        bits[y + 1] =
            read(cells.flags + first, y >= 0 && y < height ? cells.next_flags + first : NULL, width);
        beside[y + 1] = fire_told_beside(cells.flags + first, bits[y + 1].told, width);
    }
    struct fire_marks active = {0}, changed = {0};
    uint64_t transitions = 0;
    for (int32_t y = 0; y < height; y++) {
        const struct fire_bits own = bits[y + 1];
        const uint64_t woken =
            fire_first_cells(width) & ~(own.low | own.high) & (beside[y] | beside[y + 1] | beside[y + 2]);
        const struct fire_run run = {.first = y * cells.stride, .length = width};
        const struct fire_outcome outcome = fire_step_run(&cells, run, own, woken, quantum, heat);
        transitions += (uint64_t)__builtin_popcountll(outcome.stepped);
        fire_mark(&active, outcome.active, y);
        fire_mark(&changed, outcome.changed, y);
    }
    fire_report_marks(&block->active, active);
    fire_report_marks(&block->changed, changed);
    block->transitions = transitions;
}

FIRE_INLINE void fire_step_runs(const pdevs_context *context, pdevs_block *block, fire_read_fn *read,
                                fire_heat_fn *heat) {
    const double quantum = ((const struct fire *)context->user)->quantum;
    if (block->width <= FIRE_RUN && block->height <= FIRE_RUN) {
        fire_step_small(block, quantum, read, heat);
    } else {
        fire_step_large(block, quantum, read, heat);
    }
}

#endif

/* Fire as a sweep: the cell, and the step function for each kind of vector. */
#ifndef TOOLS_MODELS_FIRE_FIRE_SWEEP_H
#define TOOLS_MODELS_FIRE_FIRE_SWEEP_H

#include "fire.h"

#include <pdevs/sweep.h>

#define FIRE_LANES 8

enum fire_field {
    FIRE_TEMPERATURE_FIELD,
    FIRE_HEAT_FIELD,
    FIRE_PUBLISHED_FIELD,
    FIRE_FLAGS_FIELD,
    FIRE_FIELDS
};

/* A cell writes only itself, so it cannot wake its neighbours. It sets FIRE_TOLD when it first publishes, and
 * an inactive cell that sees one around it is unburned from then on. The low bits are the phase. */
enum { FIRE_PHASE_BITS = 3, FIRE_TOLD = 4 };

/* A block's arrays, from one cell on. */
struct fire_cells {
    double *temperature, *heat;
    const double *published;
    double *next_published;
    const uint8_t *flags;
    uint8_t *next_flags;
    ptrdiff_t stride;
};

static inline struct fire_cells fire_cells_of(const pdevs_block *block) {
    return (struct fire_cells){block->after[FIRE_TEMPERATURE_FIELD],
                               block->after[FIRE_HEAT_FIELD],
                               block->before[FIRE_PUBLISHED_FIELD],
                               block->after[FIRE_PUBLISHED_FIELD],
                               block->before[FIRE_FLAGS_FIELD],
                               block->after[FIRE_FLAGS_FIELD],
                               block->stride_y};
}

static inline bool fire_is_told(const uint8_t *flags, ptrdiff_t stride) {
    unsigned around = 0;
    for (ptrdiff_t row = -stride; row <= stride; row += stride)
        around |= flags[row - 1] | flags[row] | flags[row + 1];
    return around & FIRE_TOLD;
}

pdevs_sweep_fn fire_step_portable, fire_step_avx2, fire_step_avx512;

#endif

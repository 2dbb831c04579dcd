/* Fire's step as a plain loop: the definition that the vector versions follow. */
#include "fire_sweep.h"

#include <math.h>

/* Steps an unburned or burning cell, and returns its flags. */
static unsigned step_cell(const struct fire_cells *cells, ptrdiff_t i, unsigned phase, double quantum) {
    const double *published = cells->published + i;
    double temperature = FIRE_DIFFUSE(cells->temperature[i], published[-cells->stride],
                                      published[cells->stride], published[-1], published[1], cells->heat[i]);
    if (phase == FIRE_UNBURNED && temperature >= FIRE_IGNITION) {
        phase = FIRE_BURNING;
        cells->heat[i] = FIRE_HEAT;
    } else if (phase == FIRE_BURNING && temperature <= FIRE_EXTINCTION) {
        phase = FIRE_BURNED;
        cells->heat[i] = 0;
        temperature = FIRE_AMBIENT;
    } else if (phase == FIRE_BURNING) {
        cells->heat[i] *= FIRE_HEAT_DECAY;
    }
    cells->temperature[i] = temperature;
    bool publishes = phase == FIRE_BURNED || fabs(temperature - *published) > quantum;
    if (publishes) cells->next_published[i] = temperature;
    return phase | (publishes ? FIRE_TOLD : 0);
}

void fire_step_portable(pdevs_context *context, pdevs_block *block) {
    const double quantum = ((const struct fire *)context->user)->quantum;
    const struct fire_cells cells = fire_cells_of(block);
    for (int32_t y = 0; y < block->height; y++) {
        for (int32_t x = 0; x < block->width; x++) {
            ptrdiff_t i = x + y * cells.stride;
            unsigned flags = cells.flags[i];
            unsigned phase = flags & FIRE_PHASE_BITS;
            cells.next_flags[i] = (uint8_t)flags;
            cells.next_published[i] = cells.published[i];
            if (phase == FIRE_INACTIVE && fire_is_told(cells.flags + i, cells.stride)) phase = FIRE_UNBURNED;
            if (phase != FIRE_UNBURNED && phase != FIRE_BURNING) continue;
            unsigned next = step_cell(&cells, i, phase, quantum);
            cells.next_flags[i] = (uint8_t)(next | (flags & FIRE_TOLD));
            block->transitions++;
            if ((next & FIRE_PHASE_BITS) != FIRE_BURNED) pdevs_bounds_add(&block->active, x, y, 0);
            if (next & FIRE_TOLD || cells.next_flags[i] != flags) pdevs_bounds_add(&block->changed, x, y, 0);
        }
    }
}

/* What is particular to fire's Cell-DEVS form. */
#ifndef TOOLS_MODELS_FIRE_FIRE_CELLDEVS_H
#define TOOLS_MODELS_FIRE_FIRE_CELLDEVS_H

#include "fire.h"

struct fire_celldevs_cell {
    double published; /* the cell's value: what its neighbours hold, or will after the delay */
    double temperature, heat;
    double coming; /* the temperature one step from now */
    uint8_t phase;
};

#define FIRE_CELLDEVS_TEMPERATURE offsetof(struct fire_celldevs_cell, temperature)
#define FIRE_CELLDEVS_PHASE offsetof(struct fire_celldevs_cell, phase)

/* The steps of active cells, which is what the other forms count. The kernel also counts each cell's first
 * look around at time 0, and a passive cell's receipt of a message. */
uint64_t fire_celldevs_transitions(const struct fire *fire, const pdevs_stats *stats);

#endif

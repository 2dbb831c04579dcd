/* Reading a wide neighbourhood from a copy of a tile's surroundings. */
#ifndef PDEVS_ENGINE_MULTI_GRID_SURROUNDINGS_H
#define PDEVS_ENGINE_MULTI_GRID_SURROUNDINGS_H

#include "engine/multi/grid_layout.h"

/* Sets the topology's `surrounding_sides` and, unless a copy would be too large, `surrounding_offsets`. False
 * when out of memory. */
bool pdevs__surroundings_init(struct grid_topology *topology);
/* As the neighbour_offsets of topology_ops. It makes the copy once enough cells have asked to pay for it. */
const ptrdiff_t *pdevs__surroundings_offsets(struct tile_call *call);

static inline bool surroundings_are_copied(const struct tile_call *call) {
    const struct surroundings *surroundings = &neighbour_cache_of(call)->surroundings;
    return surroundings->copied && surroundings->epoch == call->epoch;
}

/* The calling cell in the copy. */
static inline const char *surroundings_centre(const struct tile_call *call) {
    ASSERT(surroundings_are_copied(call));
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    const uint32_t *reach = topology->grid->reach;
    uint32_t at[3];
    position_in_tile(&topology->engine.tiling, call->cell, at);
    uint64_t cell =
        cell_index(topology->surrounding_sides, at[0] + reach[0], at[1] + reach[1], at[2] + reach[2]);
    return (const char *)neighbour_cache_of(call)->surroundings.states + cell * topology->grid->state_size;
}

#endif

/* From a cell to its neighbours, with no list for each cell. */
#ifndef PDEVS_ENGINE_MULTI_GRID_NEIGHBOURS_H
#define PDEVS_ENGINE_MULTI_GRID_NEIGHBOURS_H

#include "engine/multi/grid_layout.h"

/* Makes the topology's tables. After a failure they can still be freed. */
bool pdevs__grid_topology_init_tables(struct grid_topology *topology);
void pdevs__grid_topology_free_tables(struct grid_topology *topology);

/* The topology_ops and component_ops of these names. */
void pdevs__grid_topology_init_tile(struct multi_engine *engine, struct multi_tile *tile);
const ptrdiff_t *pdevs__grid_topology_neighbour_offsets(struct tile_call *call);
bool pdevs__grid_topology_neighbours_have_reacted(const struct tile_call *call);
void pdevs__grid_topology_prefetch(const struct multi_engine *engine, const struct multi_tile *tile);
const void *pdevs__grid_topology_state(struct component_call *base, size_t slot);
void pdevs__grid_topology_propose(struct component_call *base, size_t slot, const void *data, size_t size);

#endif

/* From a cell to its neighbours, with no list for each cell. */
#ifndef PDEVS_ENGINE_MULTI_GRID_NEIGHBOURS_H
#define PDEVS_ENGINE_MULTI_GRID_NEIGHBOURS_H

#include "engine/multi/grid_layout.h"

/* Makes the lattice's tables. After a failure they can still be freed. */
bool pdevs__around_init(struct lattice *lattice);
void pdevs__around_free(struct lattice *lattice);

/* The topology_ops and component_ops of these names. */
void pdevs__around_furnish(struct space *space, struct tile *tile);
const ptrdiff_t *pdevs__look_around(struct tile_call *call);
void pdevs__fetch_around(const struct space *space, const struct tile *tile);
const void *pdevs__around_state(struct component_call *base, size_t slot);
void pdevs__around_propose(struct component_call *base, size_t slot, const void *data, size_t size);

#endif

/* Finding the cells that a space's input is for: the topology_ops of these names. */
#ifndef PDEVS_ENGINE_MULTI_GRID_INPUT_H
#define PDEVS_ENGINE_MULTI_GRID_INPUT_H

#include "engine/multi/grid_layout.h"

size_t pdevs__grid_topology_admit_input(struct multi_engine *engine);
pdevs_bag pdevs__grid_topology_input_of(struct tile_call *call);

#endif

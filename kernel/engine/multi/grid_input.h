/* Finding the cells that a space's input is for: the topology_ops of these names. */
#ifndef PDEVS_ENGINE_MULTI_GRID_INPUT_H
#define PDEVS_ENGINE_MULTI_GRID_INPUT_H

#include "engine/multi/grid_layout.h"

size_t pdevs__cells_admit_input(struct space *space);
pdevs_bag pdevs__cells_input_of(struct tile_call *call);

#endif

/* The phases of a space's step, in order: the block_ops that make time pass. */
#ifndef PDEVS_ENGINE_MULTI_STEP_H
#define PDEVS_ENGINE_MULTI_STEP_H

#include "engine/multi/space.h"

void pdevs__tiled_collect(struct block *block);
void pdevs__tiled_transition(struct block *block, pdevs_bag input);
uint64_t pdevs__tiled_first_due(struct block *block);

/* Collective. Outside a step: schedules the components that were marked `due`, and updates proxies. */
void pdevs__tiled_restart(struct space *space);

#endif

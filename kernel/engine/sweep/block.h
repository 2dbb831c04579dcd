/* The engine's block for a sweep. */
#ifndef PDEVS_ENGINE_SWEEP_BLOCK_H
#define PDEVS_ENGINE_SWEEP_BLOCK_H

#include "run/block.h"

struct block *pdevs__sweep_create_block(struct run *run, pdevs_id node);

#endif

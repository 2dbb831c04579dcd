/* The engine's block for a cell space. */
#ifndef PDEVS_ENGINE_MULTI_LATTICE_H
#define PDEVS_ENGINE_MULTI_LATTICE_H

#include "run/block.h"

struct block *pdevs__lattice_create(struct run *run, pdevs_id node);

#endif

/* The baseline's own blocks. On failure each records a fault and returns NULL. */
#ifndef PDEVS_REFERENCE_BLOCKS_H
#define PDEVS_REFERENCE_BLOCKS_H

#include "run/block.h"

struct block *pdevs__reference_multi(struct run *run, pdevs_id node);
struct block *pdevs__reference_cells(struct run *run, pdevs_id node);
struct block *pdevs__reference_sweep(struct run *run, pdevs_id node);

#endif

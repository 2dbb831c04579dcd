/* The reference simulator's own composites. On failure each records a fault and returns NULL. */
#ifndef PDEVS_REFERENCE_COMPOSITES_H
#define PDEVS_REFERENCE_COMPOSITES_H

#include "run/composite.h"

struct composite *pdevs__reference_multi_create(struct run *run, pdevs_id node);
struct composite *pdevs__reference_cells_create(struct run *run, pdevs_id node);
struct composite *pdevs__reference_sweep_create(struct run *run, pdevs_id node);

#endif

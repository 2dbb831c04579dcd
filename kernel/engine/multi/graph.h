/* The engine's block for a multi: a space whose components list their relations. */
#ifndef PDEVS_ENGINE_MULTI_GRAPH_H
#define PDEVS_ENGINE_MULTI_GRAPH_H

#include "run/block.h"

struct block *pdevs__graph_create(struct run *run, pdevs_id node);

#endif

/* The engine's composite for a multi: a multi_engine whose components list their relations. */
#ifndef PDEVS_ENGINE_MULTI_GRAPH_TOPOLOGY_H
#define PDEVS_ENGINE_MULTI_GRAPH_TOPOLOGY_H

#include "run/composite.h"

struct composite *pdevs__graph_topology_create(struct run *run, pdevs_id node);

#endif

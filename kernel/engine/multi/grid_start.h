/* Giving a cell space its initial states, and scheduling the cells that may not be passive. */
#ifndef PDEVS_ENGINE_MULTI_GRID_START_H
#define PDEVS_ENGINE_MULTI_GRID_START_H

#include "run/composite.h"

void pdevs__grid_topology_start(struct composite *composite);

#endif

/* The parallel engine: the decentralised simulator. */
#ifndef PDEVS_ENGINE_ENGINE_H
#define PDEVS_ENGINE_ENGINE_H

#include "run/simulator.h"

/* On failure it records a fault and returns NULL. */
struct simulator *pdevs__engine_create(struct run *run);

#endif

/* The engine's composite for a sweep. */
#ifndef PDEVS_ENGINE_SWEEP_COMPOSITE_H
#define PDEVS_ENGINE_SWEEP_COMPOSITE_H

#include "run/composite.h"

struct composite *pdevs__sweep_engine_create(struct run *run, pdevs_id node);

#endif

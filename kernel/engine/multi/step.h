/* The phases of a multiPDEVS step, in order: the composite_ops that make time pass. */
#ifndef PDEVS_ENGINE_MULTI_STEP_H
#define PDEVS_ENGINE_MULTI_STEP_H

#include "engine/multi/engine.h"

void pdevs__multi_engine_collect(struct composite *composite);
void pdevs__multi_engine_transition(struct composite *composite, pdevs_bag input);
void pdevs__multi_engine_prefetch(const struct composite *composite, size_t distance);
uint64_t pdevs__multi_engine_first_due(struct composite *composite);

/* Collective. Outside a step: schedules the components that were marked `due`, and updates ghosts. */
void pdevs__multi_engine_restart(struct multi_engine *engine);

#endif

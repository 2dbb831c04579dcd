/* Stepping all the atomics of a run, on the pool or on the caller alone. */
#ifndef PDEVS_ENGINE_ATOMICS_NETWORK_H
#define PDEVS_ENGINE_ATOMICS_NETWORK_H

#include "engine/atomics/lane.h"

/* The network must be zeroed. Failure is a fault, after which it can still be freed. */
void pdevs__network_init(struct network *network, struct run *run);
void pdevs__network_free(struct network *network);
/* Gives the atomics their initial states and schedules them. */
void pdevs__network_start(struct network *network);

/* Of this rank. Call it before each step. */
double pdevs__network_next(struct network *network);
void pdevs__network_collect(struct network *network);
void pdevs__network_transition(struct network *network);

/* Between steps. */
void pdevs__network_schedule(struct network *network, pdevs_id node, double last, double next);

/* The lanes that may have collected in this step are 0 to this count, and the solo lane. */
static inline uint32_t collecting_lanes(const struct network *network) {
    return network->spread ? network->lane_count : 0;
}

#endif

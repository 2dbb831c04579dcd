/* The composites of a run, and the messages for them and for the host. */
#ifndef PDEVS_ENGINE_BUS_H
#define PDEVS_ENGINE_BUS_H

#include "engine/atomics/engine.h"

/* Used by the caller alone, between phases. */
struct bus {
    struct run *run;
    uint32_t count;
    struct composite **composites;
    double *clocks; /* each composite's next event, over all ranks */
    double next;
    id_vector due;
    outbox deliveries;
    VECTOR(pdevs_message) bags;
    struct id_set sorter;
    struct event_list events;
};

/* The bus must be zeroed. Failure is a fault, after which it can still be freed. */
void pdevs__bus_init(struct bus *bus, struct run *run);
void pdevs__bus_free(struct bus *bus);

uint32_t pdevs__bus_position(const struct bus *bus, pdevs_id node);
/* Takes note of a composite's new `next`. Between ranks the step's reduction does that instead. */
void pdevs__bus_reschedule(struct bus *bus, uint32_t position);

/* Sends the outputs of the imminent composites. */
void pdevs__bus_collect(struct bus *bus, struct atomic_engine *atomics);
/* Makes bags of `deliveries`; false when out of memory. */
bool pdevs__bus_make_bags(struct bus *bus);
/* Runs the composites that are imminent or have `deliveries`, and hands the host its own. */
void pdevs__bus_transition(struct bus *bus);

#endif

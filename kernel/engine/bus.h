/* The composites of a run, and the messages for them and for the host. */
#ifndef PDEVS_ENGINE_BUS_H
#define PDEVS_ENGINE_BUS_H

#include "engine/atomics/engine.h"
#include "engine/batch.h"

/* So many composites that are split among ranks can have their clocks in the step's reduction. */
#define MOST_WATCHED 16

/* Used by the caller alone, between phases. */
struct bus {
    struct run *run;
    uint32_t count;
    struct composite **composites;
    bool *silent; /* as each composite has it */
    /* Each composite's next event on this rank, which `events` orders. For one that is watched it is that
     * over all ranks, and not in `events`. */
    double *clocks;
    double listed_next; /* the first in `events` */
    double next;        /* over all ranks */
    /* Between ranks: the composites that are split. If they are few they are `watched`; otherwise the ranks
     * tell each other which are due, and the list is room for that. */
    id_vector split;
    bool watched;
    double unwatched_next; /* between ranks: the first in the `events` of any */
    bool looks_ahead;      /* some composite does */
    id_vector due;
    outbox deliveries;
    VECTOR(pdevs_message) bags;
    struct batch batch;
    struct id_set sorter;
    struct event_list events;
};

/* The bus must be zeroed. Failure is a fault, after which it can still be freed. */
void pdevs__bus_init(struct bus *bus, struct run *run);
void pdevs__bus_free(struct bus *bus);

/* Collective. */
void pdevs__bus_start(struct bus *bus);
/* For the caller to use until the next step. */
struct composite *pdevs__bus_composite(struct bus *bus, pdevs_id node);
/* Then takes note of its new `next`. */
void pdevs__bus_reschedule(struct bus *bus, pdevs_id node);

/* Between ranks, before each step: gives at most 1 + MOST_WATCHED times, and returns how many; and takes
 * their minima over all ranks. */
size_t pdevs__bus_offer_times(const struct bus *bus, double *times);
void pdevs__bus_take_times(struct bus *bus, const double *times);

/* Sends the outputs of the imminent composites. */
void pdevs__bus_collect(struct bus *bus, struct atomic_engine *atomics);
/* After that: the next event of any composite but one that is imminent, or an earlier time. The same on all
 * ranks. */
double pdevs__bus_next_of_others(struct bus *bus);
/* Makes bags of `deliveries`; when out of memory it drops them, and returns false. */
bool pdevs__bus_make_bags(struct bus *bus);
/* Runs the composites that are imminent or have `deliveries`, and hands the host its own. */
void pdevs__bus_transition(struct bus *bus);

#endif

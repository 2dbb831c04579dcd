/* What a simulator asks of the iteration of Mealy outputs. */
#ifndef PDEVS_FORMALISMS_REVISED_SETTLER_H
#define PDEVS_FORMALISMS_REVISED_SETTLER_H

#include "run/simulator.h"

/* One step's outputs so far, as they concern the `mealy` atomics. */
struct settling {
    struct simulator *simulator; /* its `atomic` may be called from any worker */
    const pdevs_id *due;         /* the imminent ones, in any order */
    size_t due_count;
    const struct delivery *arrivals; /* for them, from all other nodes; each sender's in order */
    size_t arrival_count;
    /* Sends a final output as if the atomic had emitted it: copies, journals and routes it, also to
     * `mealy` atomics. Caller's thread only. The simulator then makes transitions as for any atomic. */
    void (*post)(struct simulator *simulator, pdevs_id sender, pdevs_port port, const void *data);
};

/* Also makes it the run's. On failure it records a fault and returns NULL. */
struct settler *pdevs__settler_create(struct run *run);
void pdevs__settler_destroy(struct settler *settler);
/* Runs after all other outputs of a step and before its transitions. */
void pdevs__settler_settle(struct settler *settler, const struct settling *settling);

#endif

/* What a simulator asks of the iteration of Mealy outputs. */
#ifndef PDEVS_FORMALISMS_REVISED_SOLVER_H
#define PDEVS_FORMALISMS_REVISED_SOLVER_H

#include "run/simulator.h"

/* One step's outputs so far, as they concern the `mealy` atomics. */
struct mealy_step {
    struct simulator *simulator; /* its `atomic` may be called from any worker */
    const pdevs_id *due;         /* the imminent ones, in any order */
    size_t due_count;
    const struct delivery *arrivals; /* for them, from all other nodes; each sender's in order */
    size_t arrival_count;
    /* Sends a final output as if the atomic had emitted it: copies, journals and routes it, also to
     * `mealy` atomics. Caller's thread only. The simulator then makes transitions as for any atomic. */
    void (*emit)(struct simulator *simulator, pdevs_id sender, pdevs_port port, const void *data);
};

/* Also makes it the run's. On failure it records a fault and returns NULL. */
struct mealy_solver *pdevs__mealy_solver_create(struct run *run);
void pdevs__mealy_solver_destroy(struct mealy_solver *mealy_solver);
/* Runs after all other outputs of a step and before its transitions. */
void pdevs__mealy_solver_iterate(struct mealy_solver *mealy_solver, const struct mealy_step *mealy_step);

#endif

/* Calling the model on the due cells of one tile. */
#ifndef PDEVS_ENGINE_SWEEP_BLOCKS_H
#define PDEVS_ENGINE_SWEEP_BLOCKS_H

#include "engine/sweep/engine.h"

/* A worker within a pass. */
struct pass_call {
    struct call call;
    struct pass pass;
    struct worker *worker;
    pdevs_sweep_fn *callback;
    pdevs_block block;
    const void *before[PDEVS_MAX_FIELDS];
    void *after[PDEVS_MAX_FIELDS];
};

void pdevs__pass_call_begin(struct pass_call *caller, const struct pass *pass, struct worker *worker);

/* Runs the pass on the due cells within `limit`, or all if that is NULL, and wakes other tiles. Returns what
 * it made due in this one, which is nothing only if no cell was reported. */
struct due_mask pdevs__pass_call_run(struct pass_call *caller, struct sweep_tile *tile, struct due_mask due,
                                     const pdevs_bounds *limit);

#endif

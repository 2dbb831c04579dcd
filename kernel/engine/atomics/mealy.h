/* Showing a step's messages to the iteration of Mealy outputs. */
#ifndef PDEVS_ENGINE_ATOMICS_MEALY_H
#define PDEVS_ENGINE_ATOMICS_MEALY_H

#include "engine/atomics/engine.h"
#include "formalisms/revised/solver.h"

/* Reusable lists. Zeroed is empty. */
struct mealy_lists {
    id_vector due;
    outbox arrivals;
};

/* After all other outputs of the step. `emit` must call pdevs__atomic_engine_emit_mealy. */
void pdevs__atomic_engine_iterate_mealy(struct atomic_engine *atomics, struct mealy_lists *lists,
                                        struct mealy_step mealy_step);
void pdevs__atomic_engine_emit_mealy(struct atomic_engine *atomics, pdevs_id sender, pdevs_port port,
                                     const void *data);

#endif

/* The way of a proposal from a transition to a reaction, and of a state to a component that reads it. */
#ifndef PDEVS_ENGINE_MULTI_POST_H
#define PDEVS_ENGINE_MULTI_POST_H

#include "engine/multi/space.h"

/* The component_ops of any topology. */
const void *pdevs__tiled_state(struct component_call *call, uint64_t index);
double pdevs__tiled_elapsed(struct component_call *call, uint64_t index);
void pdevs__tiled_propose(struct component_call *base, uint64_t index, const void *data, size_t size);

/* Proposes to a component of this rank's that is stored. */
void pdevs__post(struct tile_call *call, struct tile *tile, uint32_t cell, const void *data, size_t size);
/* Between phases: hands a proposal to a component of this rank, stored or not. Its data must last the step.
 */
void pdevs__post_stray(struct space *space, struct stray stray);

/* Takes in what other lanes posted to this one. */
void pdevs__post_receive(struct lane *lane, struct worker *worker);
/* The proposals of a cell that is `offered`, in order, with `own` if it has one in a room. None when out of
 * memory. */
pdevs_proposals pdevs__post_gather(struct tile_call *call, const void *own);

/* False when out of memory. */
static ALWAYS_INLINE bool posting_fill(struct posting *posting, struct lane *lane, const void *data,
                                       size_t size) {
    lane->posted++;
    if (size == 1) {
        posting->bytes[0] = *(const unsigned char *)data;
    } else if (size <= sizeof posting->bytes) {
        copy_small(posting->bytes, data, size);
    } else {
        posting->kept = arena_copy(lane->space->memory, &lane->data, data, size);
        return posting->kept != NULL;
    }
    return true;
}

static inline const void *posting_data(const struct posting *posting, size_t size) {
    return size <= sizeof posting->bytes ? posting->bytes : posting->kept;
}

static inline void await_reaction(const struct tile_call *call, const struct tile *tile, uint32_t cell) {
    if (call->waits) lock_read(&tile->locks[cell], call->base.call.worker->runner);
}

#endif

/* The way of a proposal from a transition to a reaction, and of a state to a component that reads it. */
#ifndef PDEVS_ENGINE_MULTI_PROPOSALS_H
#define PDEVS_ENGINE_MULTI_PROPOSALS_H

#include "engine/multi/engine.h"

/* The component_ops of any topology. */
const void *pdevs__multi_engine_state(struct component_call *call, uint64_t index);
double pdevs__multi_engine_elapsed(struct component_call *call, uint64_t index);
void pdevs__multi_engine_propose(struct component_call *base, uint64_t index, const void *data, size_t size);

/* Proposes to a component of this rank's that is stored. */
void pdevs__proposal_deliver(struct tile_call *call, struct multi_tile *tile, uint32_t cell, const void *data,
                             size_t size);
/* Between phases: hands a proposal to a component of this rank, stored or not. Its data must last the step.
 */
void pdevs__proposal_deliver_remote(struct multi_engine *engine, struct remote_proposal remote);

/* Takes in what other shards proposed to this one. */
void pdevs__proposal_receive(struct multi_shard *shard, struct worker *worker);
/* The proposals of a cell in `has_local`, in order, with `own` if it has one in `self_proposals`. None when
 * out of memory. */
pdevs_proposals pdevs__proposal_gather(struct tile_call *call, const void *own);

/* False when out of memory. */
static ALWAYS_INLINE bool proposal_fill(struct proposal *proposal, struct multi_shard *shard,
                                        const void *data, size_t size) {
    shard->proposal_count++;
    if (size == 1) {
        proposal->bytes[0] = *(const unsigned char *)data;
    } else if (size <= sizeof proposal->bytes) {
        copy_small(proposal->bytes, data, size);
    } else {
        proposal->kept = arena_copy(shard->engine->memory, &shard->data, data, size);
        return proposal->kept != NULL;
    }
    return true;
}

static inline const void *proposal_data(const struct proposal *proposal, size_t size) {
    return size <= sizeof proposal->bytes ? proposal->bytes : proposal->kept;
}

static inline void await_reaction(const struct tile_call *call, const struct multi_tile *tile,
                                  uint32_t cell) {
    if (call->waits) lock_read(&tile->locks[cell], call->base.call.worker->runner);
}

#endif

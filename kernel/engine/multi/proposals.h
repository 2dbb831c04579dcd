/* The way of a proposal from a transition to a reaction, and of a state to a component that reads it. */
#ifndef PDEVS_ENGINE_MULTI_PROPOSALS_H
#define PDEVS_ENGINE_MULTI_PROPOSALS_H

#include "engine/multi/engine.h"

/* The component_ops of any topology. */
const void *pdevs__multi_engine_state(struct component_call *call, uint64_t index);
double pdevs__multi_engine_elapsed(struct component_call *call, uint64_t index);
void pdevs__multi_engine_propose(struct component_call *base, uint64_t index, const void *data, size_t size);

void pdevs__proposal_deliver_slowly(struct tile_call *call, struct multi_tile *tile, uint32_t cell,
                                    const void *data, size_t size);
/* Between phases: hands a proposal to a component of this rank, stored or not. Its data must last the step.
 */
void pdevs__proposal_deliver_remote(struct multi_engine *engine, struct remote_proposal remote);

/* The `self_proposals` for so many cells of a group; NULL when out of memory. */
unsigned char *pdevs__proposal_room(struct multi_tile *tile, uint64_t group, size_t cells);
/* After a tile's reactions: leaves the memory of its proposals to other tiles. */
void pdevs__proposal_release(struct multi_tile *tile);

/* Takes in what other shards proposed to this one. */
void pdevs__proposal_receive(struct multi_shard *shard, struct worker *worker);
/* The proposals of a cell in `has_local`, in order, with `own` if it has one in `self_proposals`. None when
 * out of memory. */
pdevs_proposals pdevs__proposal_gather(struct tile_call *call, const void *own);
/* The data of the last of those. */
const void *pdevs__proposal_last(const struct tile_call *call, const void *own);

/* False when out of memory. */
static ALWAYS_INLINE bool proposal_fill(struct proposal *proposal, struct multi_shard *shard,
                                        const void *data, size_t size) {
    shard->proposal_count++;
    if (size <= sizeof proposal->bytes) {
        copy_small(proposal->bytes, data, size);
    } else {
        proposal->kept = arena_copy(shard->engine->memory, &shard->data, data, size);
        return proposal->kept != NULL;
    }
    return true;
}

static inline bool has_room_for_proposal(const struct multi_tile *tile) {
    return tile->proposal_end % CHUNK_PROPOSALS;
}

/* Adds a proposal to a cell's chain, for the caller to fill. The tile must have room for it. */
static ALWAYS_INLINE struct proposal *proposal_chain(struct multi_shard *shard, struct multi_tile *tile,
                                                     uint32_t cell) {
    uint32_t at = tile->proposal_end++;
    struct local_proposal *local = &shard->local_proposals.items[at];
    struct group64 *group = &tile->groups[cell / GROUP_CELLS];
    /* Without a branch, since whether it is the first is hard to foresee. */
    uint32_t first = (uint32_t)(group->has_local >> cell % GROUP_CELLS & 1) - 1;
    local->previous = tile->chains[cell] | first;
    tile->chains[cell] = at;
    group->has_local |= bit_of(cell);
    if (UNLIKELY(!(tile->busy_groups & bit_of(cell / GROUP_CELLS)))) enqueue(tile, cell / GROUP_CELLS);
    return &local->proposal;
}

/* Proposes to a component of this rank's that is stored. The usual proposal is small and for another in the
 * same shard, and needs no call. */
static ALWAYS_INLINE void proposal_deliver(struct tile_call *call, struct multi_tile *tile, uint32_t cell,
                                           const void *data, size_t size) {
    struct multi_shard *shard = call->shard;
    if (UNLIKELY((size != 1 && size != 4 && size != 8) || tile->shard != shard ||
                 (cell == call->cell && tile == call->tile) || !has_room_for_proposal(tile))) {
        pdevs__proposal_deliver_slowly(call, tile, cell, data, size);
        return;
    }
    struct proposal *proposal = proposal_chain(shard, tile, cell);
    proposal->proposer = call->base.call.context.index;
    if (size == 1) {
        memcpy(proposal->bytes, data, 1);
    } else if (size == 4) {
        memcpy(proposal->bytes, data, 4);
    } else {
        memcpy(proposal->bytes, data, 8);
    }
    shard->proposal_count++;
    if (shard->engine->locking) lock_claim(&tile->locks[cell]);
}

static inline const void *proposal_data(const struct proposal *proposal, size_t size) {
    return size <= sizeof proposal->bytes ? proposal->bytes : proposal->kept;
}

static inline void await_reaction(const struct tile_call *call, const struct multi_tile *tile,
                                  uint32_t cell) {
    if (call->waits) lock_read(&tile->locks[cell], call->base.call.worker->runner);
}

#endif

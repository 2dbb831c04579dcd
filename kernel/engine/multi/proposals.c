#include "engine/multi/proposals.h"

#include "base/sort.h"
#include "engine/multi/store.h"

static struct multi_tile *readable_tile(struct component_call *call, uint64_t index, uint32_t *cell) {
    const struct multi_engine *engine = tile_call_of(call)->shard->engine;
    struct component_address address = address_of_index(&engine->tiling, index);
    struct multi_tile *tile = find_tile(engine, address.key);
    *cell = address.cell;
    if (tile) await_reaction(tile_call_of(call), tile, address.cell);
    return tile;
}

const void *pdevs__multi_engine_state(struct component_call *call, uint64_t index) {
    uint32_t cell;
    const struct multi_tile *tile = readable_tile(call, index, &cell);
    return tile ? state_of(tile_call_of(call)->shard->engine, tile, cell) : call->spec->grid->default_state;
}

double pdevs__multi_engine_elapsed(struct component_call *call, uint64_t index) {
    uint32_t cell;
    const struct multi_tile *tile = readable_tile(call, index, &cell);
    double now = call->call.context.time;
    if (!tile) return now;
    return elapsed_in_tile(call->spec, tile, cell, state_of(tile_call_of(call)->shard->engine, tile, cell),
                           now);
}

static bool add_chunk(struct multi_shard *shard, struct multi_tile *tile) {
    size_t first = shard->local_proposals.count;
    if (shard->spare_chunk) {
        first = shard->spare_chunk - CHUNK_PROPOSALS;
        shard->spare_chunk = shard->local_proposals.items[first].previous;
    } else if (first < UINT32_MAX - CHUNK_PROPOSALS &&
               VECTOR_RESERVE(shard->engine->memory, &shard->local_proposals, first + CHUNK_PROPOSALS)) {
        shard->local_proposals.count += CHUNK_PROPOSALS;
    } else {
        return false;
    }
    shard->local_proposals.items[first].previous = tile->proposal_end;
    tile->proposal_end = (uint32_t)first + 1;
    return true;
}

/* False when out of memory. */
static bool file(struct multi_tile *tile, uint32_t cell, struct proposal proposal) {
    if (!has_room_for_proposal(tile) && !add_chunk(tile->shard, tile)) return false;
    *proposal_chain(tile->shard, tile, cell) = proposal;
    return true;
}

unsigned char *pdevs__proposal_room(struct multi_tile *tile, uint64_t group, size_t cells) {
    struct multi_shard *shard = tile->shard;
    bool full = cells > GROUP_CELLS / 2 && !tile->members;
    unsigned char *room = shard->spare_room;
    if (full && room) {
        memcpy(&shard->spare_room, room, sizeof shard->spare_room);
    } else {
        room = arena_take(shard->engine->memory, &shard->data,
                          (full ? GROUP_CELLS : cells) * shard->engine->self_proposal_size);
    }
    if (full && room) tile->full_rooms |= bit_of(group);
    return room;
}

void pdevs__proposal_release(struct multi_tile *tile) {
    struct multi_shard *shard = tile->shard;
    FOR_BITS(group, tile->full_rooms) {
        memcpy(tile->groups[group].self_proposals, &shard->spare_room, sizeof shard->spare_room);
        shard->spare_room = tile->groups[group].self_proposals;
    }
    tile->full_rooms = 0;
    while (tile->proposal_end) {
        uint32_t end = (uint32_t)round_up(tile->proposal_end, CHUNK_PROPOSALS);
        uint32_t *link = &shard->local_proposals.items[end - CHUNK_PROPOSALS].previous;
        tile->proposal_end = *link;
        *link = shard->spare_chunk;
        shard->spare_chunk = end;
    }
}

static NOINLINE bool send(struct multi_shard *shard, struct cross_proposal cross) {
    const struct multi_engine *engine = shard->engine;
    if (!shard->outboxes)
        shard->outboxes = pdevs__alloc(engine->memory, engine->shard_count, sizeof *shard->outboxes);
    if (!shard->outboxes) return false;
    struct multi_shard *receiver = cross.tile->shard;
    struct proposal_outbox *outbox = &shard->outboxes[receiver - engine->shards];
    if (!VECTOR_PUSH(engine->memory, &outbox->cross_proposals, cross)) return false;
    if (outbox->cross_proposals.count == 1)
        outbox->next = atomic_exchange_explicit(&receiver->arrivals, outbox, memory_order_relaxed);
    return true;
}

void pdevs__proposal_deliver_slowly(struct tile_call *call, struct multi_tile *tile, uint32_t cell,
                                    const void *data, size_t size) {
    pdevs_component *self = &call->base.self;
    if (UNLIKELY(cell == call->cell && tile == call->tile && size == self->room_size)) {
        copy_small(self->room, data, size);
        self->room_size = SIZE_MAX;
        return;
    }
    struct multi_shard *shard = call->shard;
    struct proposal proposal = {.proposer = call->base.call.context.index};
    bool at_hand = tile->shard == shard || !shard->engine->parallel;
    if (UNLIKELY(!proposal_fill(&proposal, shard, data, size) ||
                 !(at_hand ? file(tile, cell, proposal)
                           : send(shard, (struct cross_proposal){proposal, tile, cell})))) {
        pdevs__fault_memory(call->base.call.worker);
    } else if (shard->engine->locking) {
        /* Only now is it sure that a reaction will release it. */
        lock_claim(&tile->locks[cell]);
    }
}

void pdevs__multi_engine_propose(struct component_call *base, uint64_t index, const void *data, size_t size) {
    struct tile_call *call = tile_call_of(base);
    const struct multi_engine *engine = call->shard->engine;
    struct component_address address = address_of_index(&engine->tiling, index);
    struct multi_tile *tile = find_tile(engine, address.key);
    if (tile && !tile->ghost) {
        proposal_deliver(call, tile, address.cell, data, size);
        return;
    }
    struct remote_proposal remote = {.proposal.proposer = base->call.context.index, .target = index};
    if (!proposal_fill(&remote.proposal, call->shard, data, size) ||
        !VECTOR_PUSH(engine->memory, &call->shard->remote_proposals, remote))
        pdevs__fault_memory(base->call.worker);
}

void pdevs__proposal_deliver_remote(struct multi_engine *engine, struct remote_proposal remote) {
    struct component_address address = address_of_index(&engine->tiling, remote.target);
    struct multi_tile *tile = pdevs__multi_tile_get(engine, address.key);
    if (!tile) return;
    if (!file(tile, address.cell, remote.proposal)) {
        tile_note_passive(tile);
        pdevs__fault_memory(engine->composite.run->workers);
    } else if (engine->locking) {
        lock_claim(&tile->locks[address.cell]);
    }
}

void pdevs__proposal_receive(struct multi_shard *shard, struct worker *worker) {
    struct proposal_outbox *outbox = atomic_load_explicit(&shard->arrivals, memory_order_relaxed);
    if (outbox) atomic_store_explicit(&shard->arrivals, NULL, memory_order_relaxed);
    for (; outbox; outbox = outbox->next) {
        for (size_t i = 0; i < outbox->cross_proposals.count; i++) {
            const struct cross_proposal *cross = &outbox->cross_proposals.items[i];
            if (LIKELY(file(cross->tile, cross->cell, cross->proposal))) continue;
            /* Its lock is claimed, so it must restart all the same. */
            cross->tile->groups[cross->cell / GROUP_CELLS].due |= bit_of(cross->cell);
            enqueue(cross->tile, cross->cell / GROUP_CELLS);
            pdevs__fault_memory(worker);
        }
        worker->work += outbox->cross_proposals.count;
        outbox->cross_proposals.count = 0;
    }
}

static bool by_proposer(const void *a, const void *b) {
    return ((const pdevs_proposal *)a)->proposer < ((const pdevs_proposal *)b)->proposer;
}

/* Puts a proposal before those of its proposer and of later ones, in a sorted list that grows downwards. */
static ALWAYS_INLINE void insert(pdevs_proposal *at, const pdevs_proposal *end, pdevs_proposal proposal) {
    for (; at + 1 < end && at[1].proposer < proposal.proposer; at++) at[0] = at[1];
    *at = proposal;
}

static pdevs_proposal proposal_of(const struct local_proposal *local, size_t size) {
    return (pdevs_proposal){proposal_data(&local->proposal, size), local->proposal.proposer};
}

const void *pdevs__proposal_last(const struct tile_call *call, const void *own) {
    const struct local_proposal *local_proposals = call->shard->local_proposals.items;
    const struct local_proposal *last = &local_proposals[call->tile->chains[call->cell]];
    for (uint32_t at = last->previous; at != UINT32_MAX; at = local_proposals[at].previous)
        if (local_proposals[at].proposal.proposer > last->proposal.proposer) last = &local_proposals[at];
    if (own && call->base.call.context.index > last->proposal.proposer) return own;
    return proposal_data(&last->proposal, call->base.def->proposal_size);
}

static NOINLINE pdevs_proposals gather_many(struct tile_call *call, const void *own) {
    struct multi_shard *shard = call->shard;
    struct worker *worker = call->base.call.worker;
    const struct local_proposal *local_proposals = shard->local_proposals.items;
    uint32_t latest = call->tile->chains[call->cell];
    size_t count = own != NULL;
    for (uint32_t at = latest; at != UINT32_MAX; at = local_proposals[at].previous) count++;
    if (VECTOR_RESERVE(shard->engine->memory, &shard->proposals, count)) {
        pdevs_proposal *items = shard->proposals.items, *item = items + count;
        *items = (pdevs_proposal){own, call->base.call.context.index};
        for (uint32_t at = latest; at != UINT32_MAX; at = local_proposals[at].previous)
            *--item = proposal_of(&local_proposals[at], call->base.def->proposal_size);
        if (pdevs__sort(shard->engine->memory, &worker->scratch, items, count, sizeof *items, by_proposer))
            return (pdevs_proposals){items, count};
    }
    pdevs__fault_memory(worker);
    return (pdevs_proposals){0};
}

/* All that one component proposes to another takes the same way in one step, and `self_proposals` takes only
 * the first: so a stable sort leaves them in order of emission. */
pdevs_proposals pdevs__proposal_gather(struct tile_call *call, const void *own) {
    const struct local_proposal *local_proposals = call->shard->local_proposals.items;
    size_t size = call->base.def->proposal_size;
    pdevs_proposal *few = call->shard->few, *end = few + FEW_PROPOSALS, *first = end;
    for (uint32_t at = call->tile->chains[call->cell]; at != UINT32_MAX; at = local_proposals[at].previous) {
        if (UNLIKELY(--first == few)) return gather_many(call, own);
        insert(first, end, proposal_of(&local_proposals[at], size));
    }
    if (own) insert(--first, end, (pdevs_proposal){own, call->base.call.context.index});
    for (const pdevs_proposal *at = first; at + 1 < end; at++) ASSERT(at[0].proposer <= at[1].proposer);
    return (pdevs_proposals){first, (size_t)(end - first)};
}

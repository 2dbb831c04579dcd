#include "engine/multi/post.h"

#include "base/sort.h"
#include "engine/multi/store.h"

static struct tile *readable_tile(struct component_call *call, uint64_t index, uint32_t *cell) {
    const struct space *space = tile_call_of(call)->lane->space;
    struct place place = place_of_index(&space->tiling, index);
    struct tile *tile = find_tile(space, place.key);
    *cell = place.cell;
    if (tile) await_reaction(tile_call_of(call), tile, place.cell);
    return tile;
}

const void *pdevs__tiled_state(struct component_call *call, uint64_t index) {
    uint32_t cell;
    const struct tile *tile = readable_tile(call, index, &cell);
    return tile ? state_of(tile_call_of(call)->lane->space, tile, cell) : call->spec->grid->default_state;
}

double pdevs__tiled_elapsed(struct component_call *call, uint64_t index) {
    uint32_t cell;
    const struct tile *tile = readable_tile(call, index, &cell);
    double now = call->call.context.time;
    if (!tile) return now;
    return shown_elapsed(call->spec, state_of(tile_call_of(call)->lane->space, tile, cell), tile->last[cell],
                         &tile->next[cell], now);
}

/* False when out of memory. */
static ALWAYS_INLINE bool file(struct tile *tile, uint32_t cell, struct posting posting) {
    struct lane *lane = tile->lane;
    size_t at = lane->offers.count;
    if (UNLIKELY(at == UINT32_MAX || !VECTOR_RESERVE(lane->space->memory, &lane->offers, at + 1)))
        return false;
    struct word *word = &tile->words[cell / WORD_CELLS];
    /* Without a branch, since whether it is the first is hard to foresee. */
    uint32_t first = (uint32_t)(word->offered >> cell % WORD_CELLS & 1) - 1;
    lane->offers.items[at] = (struct offer){posting, tile->chains[cell] | first};
    lane->offers.count = at + 1;
    tile->chains[cell] = (uint32_t)at;
    word->offered |= bit_of(cell);
    enlist(tile, cell / WORD_CELLS);
    return true;
}

static NOINLINE bool send(struct lane *lane, struct letter letter) {
    const struct space *space = lane->space;
    if (!lane->outboxes)
        lane->outboxes = pdevs__alloc(space->memory, space->lane_count, sizeof *lane->outboxes);
    if (!lane->outboxes) return false;
    struct lane *receiver = letter.tile->lane;
    struct outbox *outbox = &lane->outboxes[receiver - space->lanes];
    if (!VECTOR_PUSH(space->memory, &outbox->letters, letter)) return false;
    if (outbox->letters.count == 1)
        outbox->next = atomic_exchange_explicit(&receiver->arrivals, outbox, memory_order_relaxed);
    return true;
}

void pdevs__post(struct tile_call *call, struct tile *tile, uint32_t cell, const void *data, size_t size) {
    pdevs_component *self = &call->base.self;
    if (UNLIKELY(cell == call->cell && tile == call->tile && size == self->room_size)) {
        copy_small(self->room, data, size);
        self->room_size = SIZE_MAX;
        return;
    }
    struct lane *lane = call->lane;
    struct posting posting = {.proposer = call->base.call.context.index};
    bool at_hand = tile->lane == lane || !lane->space->parallel;
    if (UNLIKELY(!posting_fill(&posting, lane, data, size) ||
                 !(at_hand ? file(tile, cell, posting) : send(lane, (struct letter){posting, tile, cell})))) {
        pdevs__fault_memory(call->base.call.worker);
    } else if (lane->space->locking) {
        /* Only now is it sure that a reaction will release it. */
        lock_claim(&tile->locks[cell]);
    }
}

void pdevs__tiled_propose(struct component_call *base, uint64_t index, const void *data, size_t size) {
    struct tile_call *call = tile_call_of(base);
    const struct space *space = call->lane->space;
    struct place place = place_of_index(&space->tiling, index);
    struct tile *tile = find_tile(space, place.key);
    if (tile && !tile->foreign) {
        pdevs__post(call, tile, place.cell, data, size);
        return;
    }
    struct stray stray = {.posting.proposer = base->call.context.index, .target = index};
    if (!posting_fill(&stray.posting, call->lane, data, size) ||
        !VECTOR_PUSH(space->memory, &call->lane->strays, stray))
        pdevs__fault_memory(base->call.worker);
}

void pdevs__post_stray(struct space *space, struct stray stray) {
    struct place place = place_of_index(&space->tiling, stray.target);
    struct tile *tile = pdevs__tile_obtain(space, place.key);
    if (!tile) return;
    if (!file(tile, place.cell, stray.posting)) {
        tile_rest(tile);
        pdevs__fault_memory(space->block.run->workers);
    } else if (space->locking) {
        lock_claim(&tile->locks[place.cell]);
    }
}

void pdevs__post_receive(struct lane *lane, struct worker *worker) {
    struct outbox *outbox = atomic_load_explicit(&lane->arrivals, memory_order_relaxed);
    if (outbox) atomic_store_explicit(&lane->arrivals, NULL, memory_order_relaxed);
    for (; outbox; outbox = outbox->next) {
        for (size_t i = 0; i < outbox->letters.count; i++) {
            const struct letter *letter = &outbox->letters.items[i];
            if (LIKELY(file(letter->tile, letter->cell, letter->posting))) continue;
            /* Its lock is claimed, so it must restart all the same. */
            letter->tile->words[letter->cell / WORD_CELLS].due |= bit_of(letter->cell);
            enlist(letter->tile, letter->cell / WORD_CELLS);
            pdevs__fault_memory(worker);
        }
        worker->work += outbox->letters.count;
        outbox->letters.count = 0;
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

static pdevs_proposal proposal_of(const struct offer *offer, size_t size) {
    return (pdevs_proposal){posting_data(&offer->posting, size), offer->posting.proposer};
}

static NOINLINE pdevs_proposals gather_many(struct tile_call *call, const void *own) {
    struct lane *lane = call->lane;
    struct worker *worker = call->base.call.worker;
    const struct offer *offers = lane->offers.items;
    uint32_t latest = call->tile->chains[call->cell];
    size_t count = own != NULL;
    for (uint32_t at = latest; at != UINT32_MAX; at = offers[at].previous) count++;
    if (VECTOR_RESERVE(lane->space->memory, &lane->proposals, count)) {
        pdevs_proposal *items = lane->proposals.items, *item = items + count;
        *items = (pdevs_proposal){own, call->base.call.context.index};
        for (uint32_t at = latest; at != UINT32_MAX; at = offers[at].previous)
            *--item = proposal_of(&offers[at], call->base.def->proposal_size);
        if (pdevs__sort(lane->space->memory, &worker->scratch, items, count, sizeof *items, by_proposer))
            return (pdevs_proposals){items, count};
    }
    pdevs__fault_memory(worker);
    return (pdevs_proposals){0};
}

/* All that one component proposes to another takes the same way in one step, and the room takes only the
 * first: so a stable sort leaves them in order of emission. */
pdevs_proposals pdevs__post_gather(struct tile_call *call, const void *own) {
    const struct offer *offers = call->lane->offers.items;
    size_t size = call->base.def->proposal_size;
    pdevs_proposal *few = call->lane->few, *end = few + FEW_PROPOSALS, *first = end;
    for (uint32_t at = call->tile->chains[call->cell]; at != UINT32_MAX; at = offers[at].previous) {
        if (UNLIKELY(--first == few)) return gather_many(call, own);
        insert(first, end, proposal_of(&offers[at], size));
    }
    if (own) insert(--first, end, (pdevs_proposal){own, call->base.call.context.index});
    return (pdevs_proposals){first, (size_t)(end - first)};
}

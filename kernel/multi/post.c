#include "multi/post.h"

#include "base/sort.h"
#include "multi/store.h"

#define FEW_PROPOSALS 32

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
static ALWAYS_INLINE bool file(struct tile *tile, uint32_t cell, pdevs_proposal proposal) {
    struct lane *lane = tile->lane;
    size_t at = lane->offers.count;
    if (UNLIKELY(at == UINT32_MAX || !VECTOR_RESERVE(lane->space->memory, &lane->offers, at + 1)))
        return false;
    struct word *word = &tile->words[cell / WORD_CELLS];
    bool first = !(word->offered & bit_of(cell));
    uint32_t previous = first ? (uint32_t)at : tile->chains[cell];
    struct offer *offers = lane->offers.items;
    offers[at] = (struct offer){proposal, previous, 0};
    offers[at].count = offers[previous].count + 1;
    lane->offers.count = at + 1;
    tile->chains[cell] = (uint32_t)at;
    word->offered |= bit_of(cell);
    enlist(tile, cell / WORD_CELLS);
    return true;
}

static bool send(struct lane *lane, struct letter letter) {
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

/* Its data is NULL when out of memory. */
static ALWAYS_INLINE pdevs_proposal keep(struct tile_call *call, const void *data, size_t size) {
    struct lane *lane = call->lane;
    void *copy = arena_take(lane->space->memory, &lane->data, size);
    if (LIKELY(copy) && size == 1) {
        memcpy(copy, data, 1);
    } else if (LIKELY(copy)) {
        copy_small(copy, data, size);
    }
    lane->posted++;
    return (pdevs_proposal){copy, call->base.call.context.index};
}

void pdevs__post(struct tile_call *call, struct tile *tile, uint32_t cell, const void *data, size_t size) {
    pdevs_component *self = &call->base.self;
    if (UNLIKELY(cell == call->cell && tile == call->tile && size == self->room_size)) {
        copy_small(self->room, data, size);
        self->room_size = SIZE_MAX;
        return;
    }
    struct lane *lane = call->lane;
    pdevs_proposal proposal = keep(call, data, size);
    bool at_hand = tile->lane == lane || !lane->space->parallel;
    if (UNLIKELY(!proposal.data || !(at_hand ? file(tile, cell, proposal)
                                             : send(lane, (struct letter){proposal, tile, cell})))) {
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
    struct stray stray = {keep(call, data, size), index};
    if (!stray.proposal.data || !VECTOR_PUSH(space->memory, &call->lane->strays, stray))
        pdevs__fault_memory(base->call.worker);
}

void pdevs__post_stray(struct space *space, struct stray stray) {
    struct place place = place_of_index(&space->tiling, stray.target);
    struct tile *tile = pdevs__tile_obtain(space, place.key);
    if (!tile) return;
    if (!file(tile, place.cell, stray.proposal)) {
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
            if (LIKELY(file(letter->tile, letter->cell, letter->proposal))) continue;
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

static void sort_few(pdevs_proposal *items, size_t count) {
    for (size_t i = 1; i < count; i++) {
        pdevs_proposal item = items[i];
        size_t at = i;
        for (; at && item.proposer < items[at - 1].proposer; at--) items[at] = items[at - 1];
        items[at] = item;
    }
}

/* All that one component proposes to another takes the same way in one step, and the room takes only the
 * first: so a stable sort leaves them in order of emission. */
pdevs_proposals pdevs__post_gather(struct tile_call *call, const void *own) {
    struct lane *lane = call->lane;
    struct worker *worker = call->base.call.worker;
    const struct offer *offer = &lane->offers.items[call->tile->chains[call->cell]];
    size_t first = own != NULL, count = first + offer->count;
    if (!VECTOR_RESERVE(lane->space->memory, &lane->proposals, count)) {
        pdevs__fault_memory(worker);
        return (pdevs_proposals){0};
    }
    pdevs_proposal *items = lane->proposals.items;
    items[0] = (pdevs_proposal){own, call->base.call.context.index};
    for (size_t at = count; at-- > first; offer = &lane->offers.items[offer->previous])
        items[at] = offer->proposal;
    if (count <= FEW_PROPOSALS) {
        sort_few(items, count);
    } else if (!pdevs__sort(lane->space->memory, &worker->scratch, items, count, sizeof *items,
                            by_proposer)) {
        pdevs__fault_memory(worker);
    }
    return (pdevs_proposals){items, count};
}

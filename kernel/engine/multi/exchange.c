#include "engine/multi/exchange.h"

#include "engine/multi/post.h"
#include "engine/multi/store.h"
#include "run/peers.h"

struct proposal_header {
    uint64_t target, proposer;
};

struct news_header {
    uint64_t index;
    double last, next;
};

static size_t proposal_size_of(const struct space *space, uint64_t target) {
    return def_of(space->spec, target)->proposal_size;
}

static void route(struct space *space, struct stray stray) {
    struct run *run = space->block.run;
    uint32_t rank = pdevs__tiling_rank(&space->tiling, place_of_index(&space->tiling, stray.target).key);
    if (rank == run->rank) {
        pdevs__post_stray(space, stray);
    } else {
        struct proposal_header header = {stray.target, stray.posting.proposer};
        size_t size = proposal_size_of(space, stray.target);
        pdevs__peers_put(run, rank, &header, sizeof header, posting_data(&stray.posting, size), size);
    }
}

void pdevs__route_strays(struct space *space) {
    for (struct lane *lane = space->lanes; lane < space->lanes + space->lane_count; lane++) {
        if (!lane->strays.count) continue;
        for (size_t i = 0; i < lane->strays.count; i++) route(space, lane->strays.items[i]);
        lane->strays.count = 0;
    }
}

void pdevs__send_parcels(struct space *space) {
    for (size_t i = 0; i < space->peers.count; i++)
        pdevs__peers_send(space->block.run, space->peers.items[i]);
}

static void receive(struct space *space, void (*take)(struct space *space, struct parcel parcel)) {
    struct run *run = space->block.run;
    for (size_t i = 0; i < space->peers.count; i++)
        take(space, pdevs__peers_receive(run, space->peers.items[i]));
    if (space->peers.count) pdevs__peers_finish(run);
}

static void take_proposals(struct space *space, struct parcel parcel) {
    struct proposal_header header;
    while (parcel_take(&parcel, &header, sizeof header)) {
        size_t size = proposal_size_of(space, header.target);
        /* The parcel will not last the step. The copy goes to a lane that is sure to end the step. */
        uint64_t key = place_of_index(&space->tiling, header.target).key;
        struct lane *lane = &space->lanes[pdevs__tiling_worker(&space->tiling, key)];
        struct stray stray = {.posting.proposer = header.proposer, .target = header.target};
        if (posting_fill(&stray.posting, lane, parcel_skip(&parcel, size), size)) {
            pdevs__post_stray(space, stray);
        } else {
            pdevs__fault_memory(space->block.run->workers);
        }
    }
}

void pdevs__receive_proposals(struct space *space) {
    receive(space, take_proposals);
}

static void put_news(struct space *space, struct news news) {
    const struct tile *tile = news.tile;
    FOR_BITS(bit, news.cells) {
        uint32_t cell = news.word * WORD_CELLS + (uint32_t)bit;
        size_t readers = space->topology->readers(space, tile, cell, space->reader_ranks);
        struct news_header header = {index_of(space, tile, cell), tile->last[cell], tile->next[cell]};
        for (size_t i = 0; i < readers; i++)
            pdevs__peers_put(space->block.run, space->reader_ranks[i], &header, sizeof header,
                             state_of(space, tile, cell), state_size_of(space, tile, cell));
    }
}

void pdevs__send_news(struct space *space) {
    for (const struct lane *lane = space->lanes; lane < space->lanes + space->lane_count; lane++)
        for (size_t i = 0; i < lane->news.count; i++) put_news(space, lane->news.items[i]);
    pdevs__send_parcels(space);
}

static void take_news(struct space *space, struct parcel parcel) {
    struct news_header header;
    while (parcel_take(&parcel, &header, sizeof header)) {
        size_t size = def_of(space->spec, header.index)->state_size;
        const void *state = parcel_skip(&parcel, size);
        struct place place = place_of_index(&space->tiling, header.index);
        struct tile *tile = pdevs__tile_obtain(space, place.key);
        if (!tile) return;
        copy_small(state_of(space, tile, place.cell), state, size);
        tile->last[place.cell] = header.last;
        tile->next[place.cell] = header.next;
        tile->restarted = space->block.run->now;
        tile_rest(tile);
    }
}

void pdevs__receive_news(struct space *space) {
    receive(space, take_news);
}

void pdevs__exchange_news(struct space *space) {
    pdevs__send_news(space);
    pdevs__receive_news(space);
}

void pdevs__forget_news(struct space *space) {
    for (uint32_t i = 0; i < space->lane_count; i++) space->lanes[i].news.count = 0;
}

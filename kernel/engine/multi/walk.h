/* Walking over the components of a group, and pointing a call at each. The loops that do so are compiled
 * twice: for cells, and for the members of a multi, which are `listed`. */
#ifndef PDEVS_ENGINE_MULTI_WALK_H
#define PDEVS_ENGINE_MULTI_WALK_H

#include "engine/multi/engine.h"

/* What the loops need of a tile and its engine, held where no callback can be thought to change it. */
struct walk {
    struct tile_call *call;
    const struct multi_tile *tile;
    const uint64_t *index_offsets;
    uint64_t first;
    unsigned char *states;
    size_t state_size;
    uint64_t edge;
    uint32_t base; /* the group's first cell */
    bool checked;
    bool plain; /* neither checked nor observed, so callbacks can be called with no more ado */
};

static ALWAYS_INLINE struct walk walk_of(struct tile_call *call, uint64_t group) {
    const struct multi_engine *engine = call->shard->engine;
    const pdevs_sim_def *options = &engine->composite.run->options;
    return (struct walk){
        .call = call,
        .tile = call->tile,
        .index_offsets = engine->index_offsets,
        .first = call->tile->first,
        .states = call->tile->states,
        .state_size = engine->spec->largest_state,
        .edge = call->tile->groups[group].edge,
        .base = (uint32_t)group * GROUP_CELLS,
        .checked = options->checked,
        .plain = !options->checked && !options->observe,
    };
}

/* Makes the call that of one component, and returns its state. */
static ALWAYS_INLINE unsigned char *aim(const struct walk *walk, uint64_t bit, bool listed) {
    struct component_call *call = &walk->call->base;
    uint64_t cell = walk->base + bit;
    walk->call->cell = (uint32_t)cell;
    call->call.draws = 0;
    if (!listed) {
        call->call.context.index = walk->first + walk->index_offsets[cell];
        return walk->states + cell * walk->state_size;
    }
    const struct multi_member *member = &walk->tile->members[cell];
    call->call.context.index = walk->first + cell;
    call->def = member->def;
    call->call.context.user = member->def->user;
    call->self.influencer_count = member->count[INFLUENCERS];
    call->self.influencee_count = member->count[INFLUENCEES];
    return walk->states + member_offset(walk->tile->members, cell);
}

/* Lets the component read its influencers inline, unless each read must be lent or wait for a lock. One off
 * the edge never waits: its shard has finished its reactions. */
static ALWAYS_INLINE void show_influencers(const struct walk *walk, uint64_t bit, const unsigned char *state,
                                           bool listed) {
    struct tile_call *call = walk->call;
    pdevs_component *self = &call->base.self;
    const struct multi_engine *engine = call->shard->engine;
    bool direct = !walk->checked;
    self->origin = (const char *)(listed ? walk->states : state);
    if (listed) {
        self->offsets = walk->tile->links + walk->tile->links[walk->base + bit];
        direct &= !call->waits;
    } else if (walk->edge >> bit & 1) {
        self->offsets = engine->topology->neighbour_offsets(call);
        direct &= self->offsets && (!call->waits || engine->topology->neighbours_have_reacted(call));
    } else {
        self->offsets = engine->inner_offsets;
    }
    self->direct_count = direct ? self->influencer_count : 0;
}

/* A streak is cells that follow each other in a row. From one to the next a call needs only a few additions,
 * which is the fast path. */
struct streaks {
    uint64_t firsts, lasts;
};

static ALWAYS_INLINE struct streaks streaks_of(uint64_t cells, uint64_t breaks) {
    return (struct streaks){cells & (~(cells << 1) | breaks), cells & ~((cells & ~breaks) >> 1)};
}

/* Takes the first streak off, and returns its length. */
static ALWAYS_INLINE uint64_t take_streak(struct streaks *streaks, uint64_t *first) {
    *first = (uint64_t)__builtin_ctzll(streaks->firsts);
    uint64_t last = (uint64_t)__builtin_ctzll(streaks->lasts);
    streaks->firsts &= streaks->firsts - 1;
    streaks->lasts &= streaks->lasts - 1;
    return last - *first + 1;
}

/* The processor cannot foresee where a streak ends, which short ones do not pay for. */
static inline bool worth_streaks(uint64_t cells) {
    return cells == UINT64_MAX || count_of(cells & cells >> 1 & cells >> 2) * 2 > count_of(cells);
}

static ALWAYS_INLINE void aim_at_next(struct tile_call *call) {
    call->cell++;
    call->base.call.context.index++;
    call->base.call.draws = 0;
}

static inline double elapsed_of(const struct tile_call *call, const void *state) {
    return elapsed_in_tile(call->base.spec, call->tile, call->cell, state, call->base.call.context.time);
}

/* Tiles are too short for the processor to see a stream, so a loop fetches the same bytes of the next. */
static ALWAYS_INLINE void fetch_ahead(const struct tile_call *call, const void *here) {
    __builtin_prefetch((const void *)((uintptr_t)here + call->ahead));
}

/* Likewise, but takes the line from the other cores that read it. On x86-64 compilers use that instruction
 * only when told of a processor that has it, though all the others pass over it. */
static ALWAYS_INLINE void claim_ahead(const struct tile_call *call, const void *here) {
#ifdef __x86_64__
    __asm__("prefetchw (%0)" : : "r"((uintptr_t)here + call->ahead));
#else
    __builtin_prefetch((const void *)((uintptr_t)here + call->ahead), 1);
#endif
}

#endif

/* The stages that write states and clocks. */
#include "engine/multi/group64.h"

#include "engine/multi/cohort.h"
#include "engine/multi/proposals.h"
#include "engine/multi/walk.h"

static NOINLINE void react_slowly(struct tile_call *call, void *state, double elapsed,
                                  pdevs_proposals proposals) {
    struct worker *worker = call->base.call.worker;
    if (!proposals.count) return;
    pdevs__component_react(&call->base, state, elapsed, proposals);
    if (worker->run->options.observe)
        pdevs__journal(worker, PDEVS_EVENT_REACTION, call->base.spec->node, call->base.call.context.index, 0,
                       state, call->base.def->state_size);
}

/* `own` is its entry in `self_proposals`, or NULL. */
static ALWAYS_INLINE void react(const struct walk *walk, void *state, const void *own, bool has_local,
                                bool scheduled) {
    struct tile_call *call = walk->call;
    const pdevs_component_def *def = call->base.def;
    pdevs_context *context = &call->base.call.context;
    if (walk->plain && !def->reaction) {
        copy_small(state, own && !has_local ? own : pdevs__proposal_last(call, own), def->state_size);
        return;
    }
    pdevs_proposal only = {own, context->index};
    pdevs_proposals proposals = has_local ? pdevs__proposal_gather(call, own) : (pdevs_proposals){&only, 1};
    double elapsed = scheduled ? context->time - walk->tile->last[call->cell] : elapsed_of(call, state);
    if (LIKELY(walk->plain && proposals.count)) {
        def->reaction(context, state, elapsed, proposals);
    } else {
        react_slowly(call, state, elapsed, proposals);
    }
}

static ALWAYS_INLINE void react_each(struct tile_call *call, uint64_t index, bool listed) {
    const struct walk walk = walk_of(call, index);
    const struct multi_engine *engine = call->shard->engine;
    const struct group64 *group = &call->tile->groups[index];
    uint64_t has_local = group->has_local, has_self = group->has_self, scheduled = group->scheduled;
    const unsigned char *self_proposal = group->self_proposals;
    size_t stride = engine->self_proposal_size;
    bool locking = engine->locking;
    double now = call->base.call.context.time, *last = call->tile->last + walk.base;
    component_lock *locks = call->tile->locks + walk.base;
    FOR_BITS(bit, has_local | has_self) {
        const void *own = NULL;
        if (has_self >> bit & 1) {
            own = self_proposal;
            self_proposal += stride;
        }
        react(&walk, aim(&walk, bit, listed), own, has_local >> bit & 1, scheduled >> bit & 1);
        last[bit] = now;
        ASSERT(!locking || atomic_load_explicit(&locks[bit], memory_order_relaxed));
        if (locking) lock_release(&locks[bit]);
    }
}

/* The same, for cells that were scheduled and have no proposal but their own. */
static NOINLINE void react_to_own(struct tile_call *call, uint64_t index) {
    const struct walk walk = walk_of(call, index);
    const pdevs_component_def def = *call->base.def;
    pdevs_context *context = &call->base.call.context;
    double *last = call->tile->last + walk.base;
    pdevs_proposal own = {.data = call->tile->groups[index].self_proposals};
    FOR_BITS(bit, call->tile->groups[index].has_self) {
        unsigned char *state = aim(&walk, bit, false);
        claim_ahead(call, state);
        claim_ahead(call, &last[bit]);
        own.proposer = context->index;
        double elapsed = context->time - last[bit];
        last[bit] = context->time;
        if (def.reaction) {
            def.reaction(context, state, elapsed, (pdevs_proposals){&own, 1});
        } else {
            copy_small(state, own.data, def.state_size);
        }
        own.data = (const char *)own.data + def.proposal_size;
    }
}

void pdevs__group64_react(struct tile_call *call, uint64_t index) {
    const struct multi_engine *engine = call->shard->engine;
    struct multi_tile *tile = call->tile;
    const struct group64 *group = &tile->groups[index];
    uint64_t reacting = group->has_local | group->has_self;
    call->base.call.stage = STAGE_REACTION;
    cohort_disband(tile, index);
    if (tile->members) {
        react_each(call, index, true);
    } else if (engine->fast_path && !engine->locking && !group->has_local &&
               !(reacting & ~group->scheduled)) {
        react_to_own(call, index);
    } else {
        react_each(call, index, false);
    }
    FOR_BITS(bit, group->due & ~reacting) {
        tile->last[index * GROUP_CELLS + bit] = call->base.call.context.time;
        if (engine->locking) lock_release(&tile->locks[index * GROUP_CELLS + bit]);
    }
    size_t count = count_of(reacting);
    call->base.call.worker->counts.reactions += count;
    call->base.call.worker->work += count;
}

/* The cells that did not restart are looked at only if the first of them has gone. */
void pdevs__group64_reschedule(struct multi_tile *tile, uint64_t index, uint64_t restarted,
                               struct deadlines deadlines) {
    struct group64 *group = &tile->groups[index];
    struct earliest earliest = deadlines.earliest;
    uint64_t others = group->scheduled & ~restarted;
    if (group->soonest & others) {
        consider(&earliest, tile->group_next[index], group->soonest & others);
    } else {
        FOR_BITS(bit, others) consider(&earliest, tile->next[index * GROUP_CELLS + bit], bit_of(bit));
    }
    group->scheduled = others | (restarted & ~deadlines.passive);
    group->soonest = earliest.cells & group->scheduled;
    group->due = group->has_local = group->has_self = 0;
    tile->group_next[index] = earliest.time;
}

void pdevs__group64_schedule(struct multi_tile *tile, uint64_t index) {
    pdevs__group64_reschedule(tile, index, 0, (struct deadlines){{INFINITY, 0}, 0});
}

static ALWAYS_INLINE struct deadlines advance_each(struct tile_call *call, uint64_t index, bool listed) {
    const struct walk walk = walk_of(call, index);
    const double *last = call->tile->last + walk.base;
    double *next = call->tile->next + walk.base;
    struct deadlines deadlines = {{INFINITY, 0}, 0};
    FOR_BITS(bit, restarting(&call->tile->groups[index])) {
        const unsigned char *state = aim(&walk, bit, listed);
        const pdevs_component_def *def = call->base.def;
        if (def->time_advance_reads_influencers) {
            show_influencers(&walk, bit, state, listed);
        } else if (listed) {
            call->base.self.direct_count = 0;
        }
        double advance = LIKELY(!walk.checked && def->time_advance)
                             ? def->time_advance(&call->base.call.context, state, &call->base.self)
                             : pdevs__component_time_advance(&call->base, state);
        next[bit] = call_deadline(&call->base.call, last[bit], advance);
        note_deadlines(&deadlines, next[bit], bit_of(bit));
    }
    return deadlines;
}

/* The same, for cells that read only themselves. Most give the advance of the one before, which then needs
 * neither a check nor a comparison of its own. */
static NOINLINE struct deadlines advance_alone(struct tile_call *call, uint64_t index) {
    const struct walk walk = walk_of(call, index);
    const pdevs_component_def def = *call->base.def;
    double *next = call->tile->next + walk.base, usual = NAN, time = INFINITY;
    uint64_t left = restarting(&call->tile->groups[index]);
    struct deadlines deadlines = {{INFINITY, 0}, 0};
    for (uint64_t cells = left; cells; cells &= cells - 1) {
        uint64_t bit = (uint64_t)__builtin_ctzll(cells);
        double advance = def.time_advance(&call->base.call.context, aim(&walk, bit, false), &call->base.self);
        if (UNLIKELY(advance != usual)) {
            note_deadlines(&deadlines, time, left & ~cells);
            left = cells;
            usual = advance;
            time = call_deadline(&call->base.call, call->base.call.context.time, advance);
        }
        next[bit] = time;
        claim_ahead(call, &next[bit]);
    }
    note_deadlines(&deadlines, time, left);
    return deadlines;
}

void pdevs__group64_advance(struct tile_call *call, uint64_t index, enum stage stage) {
    const struct multi_engine *engine = call->shard->engine;
    struct multi_tile *tile = call->tile;
    call->base.call.stage = stage;
    struct deadlines deadlines;
    if (tile->members) {
        deadlines = advance_each(call, index, true);
    } else if (engine->fast_path && !engine->spec->reads_influencers) {
        deadlines = advance_alone(call, index);
    } else {
        deadlines = advance_each(call, index, false);
    }
    pdevs__group64_reschedule(tile, index, restarting(&tile->groups[index]), deadlines);
}

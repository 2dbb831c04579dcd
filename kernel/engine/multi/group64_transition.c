/* The stages that read states and write none. */
#include "engine/multi/group64.h"

#include "engine/multi/proposals.h"
#include "engine/multi/walk.h"

void pdevs__group64_output(struct tile_call *call, uint64_t index) {
    const struct walk walk = walk_of(call, index);
    uint64_t due = call->tile->groups[index].due;
    FOR_BITS(bit, due) {
        const unsigned char *state = aim(&walk, bit, walk.tile->members);
        show_influencers(&walk, bit, state, walk.tile->members);
        pdevs__component_output(&call->base, state);
    }
    call->base.call.worker->work += count_of(due);
}

static NOINLINE void transition_slowly(struct tile_call *call, const void *state, bool imminent, bool hears) {
    const struct multi_engine *engine = call->shard->engine;
    struct worker *worker = call->base.call.worker;
    if (!imminent && !call->base.def->external) return;
    pdevs_bag input = {0};
    if (hears) input = engine->topology->input_of ? engine->topology->input_of(call) : engine->input;
    pdevs_event_kind kind =
        pdevs__component_transition(&call->base, state, imminent, elapsed_of(call, state), input);
    worker->counts.internal += kind == PDEVS_EVENT_INTERNAL;
    worker->counts.external += kind == PDEVS_EVENT_EXTERNAL;
    worker->counts.confluent += kind == PDEVS_EVENT_CONFLUENT;
    if (worker->run->options.observe)
        pdevs__journal(worker, kind, engine->composite.node, call->base.call.context.index, 0, NULL, 0);
}

/* Returns those that proposed to themselves. */
static ALWAYS_INLINE uint64_t transition_each(struct tile_call *call, uint64_t index, bool listed) {
    const struct walk walk = walk_of(call, index);
    const struct group64 *group = &call->tile->groups[index];
    pdevs_component *self = &call->base.self;
    uint64_t due = group->due, has_input = group->has_input, quick = walk.plain ? due & ~has_input : 0,
             has_self = 0;
    unsigned char *self_proposal = group->self_proposals;
    FOR_BITS(bit, due | has_input) {
        const unsigned char *state = aim(&walk, bit, listed);
        const pdevs_component_def *def = call->base.def;
        show_influencers(&walk, bit, state, listed);
        self->room = self_proposal;
        self->room_size = self_proposal ? def->proposal_size : SIZE_MAX;
        if (UNLIKELY(!(quick >> bit & 1))) {
            transition_slowly(call, state, due >> bit & 1, has_input >> bit & 1);
        } else if (LIKELY(def->internal)) {
            def->internal(&call->base.call.context, state, self);
        }
        if (self->room_size == SIZE_MAX && self_proposal) {
            has_self |= bit_of(bit);
            self_proposal += call->shard->engine->self_proposal_size;
        }
    }
    call->base.call.worker->counts.internal += count_of(quick);
    return has_self;
}

/* Runs one cell of a streak, and returns the next one's state. Notes it if it did not propose to itself. */
static ALWAYS_INLINE const unsigned char *run_internal(struct tile_call *call, const unsigned char *state,
                                                       const pdevs_component_def *def, uint64_t *unused) {
    pdevs_component *self = &call->base.self;
    fetch_ahead(call, state);
    self->origin = (const char *)state;
    self->room_size = def->proposal_size;
    def->internal(&call->base.call.context, state, self);
    if (LIKELY(self->room_size == SIZE_MAX)) {
        self->room = (char *)self->room + def->proposal_size;
    } else {
        *unused |= bit_of(call->cell);
    }
    aim_at_next(call);
    return state + def->state_size;
}

/* The same, for what most steps of a cell space are: internal transitions that nobody watches. */
static ALWAYS_INLINE uint64_t run_internals(struct tile_call *call, uint64_t index, bool in_streaks) {
    const struct walk walk = walk_of(call, index);
    const struct multi_engine *engine = call->shard->engine;
    const struct group64 *group = &call->tile->groups[index];
    const pdevs_component_def def = *call->base.def;
    pdevs_component *self = &call->base.self;
    uint64_t unused = 0;
    self->room = group->self_proposals;
    self->direct_count = self->influencer_count;
    for (struct streaks streaks = streaks_of(group->due, in_streaks ? group->breaks : UINT64_MAX);
         streaks.firsts;) {
        uint64_t bit, count = take_streak(&streaks, &bit);
        const unsigned char *state = aim(&walk, bit, false);
        self->offsets = UNLIKELY(walk.edge >> bit & 1) ? engine->topology->neighbour_offsets(call)
                                                       : engine->inner_offsets;
        do state = run_internal(call, state, &def, &unused);
        while (in_streaks && --count);
    }
    call->base.call.worker->counts.internal += count_of(group->due);
    return group->due & ~unused;
}

void pdevs__group64_transition(struct tile_call *call, uint64_t index) {
    const struct multi_engine *engine = call->shard->engine;
    struct worker *worker = call->base.call.worker;
    struct group64 *group = &call->tile->groups[index];
    size_t acting = count_of(group->due | group->has_input);
    if (!acting) return;
    group->self_proposals =
        engine->self_proposal_size ? pdevs__proposal_room(call->tile, index, acting) : NULL;
    if (UNLIKELY(engine->self_proposal_size && !group->self_proposals)) pdevs__fault_memory(worker);
    if (call->tile->members) {
        group->has_self = transition_each(call, index, true);
    } else if (engine->fast_path && group->self_proposals && !group->has_input) {
        group->has_self =
            worth_streaks(group->due) ? run_internals(call, index, true) : run_internals(call, index, false);
    } else {
        group->has_self = transition_each(call, index, false);
    }
    group->has_input = 0;
    call->shard->proposal_count += (group->has_self & ~group->due) != 0;
    worker->work += acting;
    if (!engine->locking) return;
    FOR_BITS(bit, group->due | group->has_self) lock_claim(&call->tile->locks[index * GROUP_CELLS + bit]);
}

/* The stages that read states and write none. */
#include "engine/multi/word.h"

#include "engine/multi/walk.h"

void pdevs__word_output(struct tile_call *call, uint64_t index) {
    const struct walk walk = walk_of(call, index);
    uint64_t due = call->tile->words[index].due;
    FOR_BITS(bit, due) {
        const unsigned char *state = aim(&walk, bit, walk.tile->members);
        show_influencers(&walk, bit, state, walk.tile->members);
        pdevs__component_output(&call->base, state);
    }
    call->base.call.worker->work += count_of(due);
}

static NOINLINE void transition_slowly(struct tile_call *call, const void *state, bool imminent, bool hears) {
    const struct space *space = call->lane->space;
    struct worker *worker = call->base.call.worker;
    if (!imminent && !call->base.def->external) return;
    pdevs_bag input = {0};
    if (hears) input = space->topology->input_of ? space->topology->input_of(call) : space->input;
    pdevs_event_kind kind =
        pdevs__component_transition(&call->base, state, imminent, elapsed_of(call, state), input);
    worker->counts.internal += kind == PDEVS_EVENT_INTERNAL;
    worker->counts.external += kind == PDEVS_EVENT_EXTERNAL;
    worker->counts.confluent += kind == PDEVS_EVENT_CONFLUENT;
    if (worker->run->options.observe)
        pdevs__journal(worker, kind, space->block.node, call->base.call.context.index, 0, NULL, 0);
}

/* Returns those that used a room. */
static ALWAYS_INLINE uint64_t transition_each(struct tile_call *call, uint64_t index, bool listed) {
    const struct walk walk = walk_of(call, index);
    const struct word *word = &call->tile->words[index];
    pdevs_component *self = &call->base.self;
    uint64_t due = word->due, hearing = word->hearing, quick = walk.plain ? due & ~hearing : 0, roomed = 0;
    unsigned char *room = word->rooms;
    FOR_BITS(bit, due | hearing) {
        const unsigned char *state = aim(&walk, bit, listed);
        const pdevs_component_def *def = call->base.def;
        show_influencers(&walk, bit, state, listed);
        self->room = room;
        self->room_size = room ? def->proposal_size : SIZE_MAX;
        if (UNLIKELY(!(quick >> bit & 1))) {
            transition_slowly(call, state, due >> bit & 1, hearing >> bit & 1);
        } else if (LIKELY(def->internal)) {
            def->internal(&call->base.call.context, state, self);
        }
        if (self->room_size == SIZE_MAX && room) {
            roomed |= bit_of(bit);
            room += call->lane->space->room_size;
        }
    }
    call->base.call.worker->counts.internal += count_of(quick);
    return roomed;
}

/* The same, for what most steps of a cell space are: internal transitions that nobody watches. */
static NOINLINE uint64_t run_internals(struct tile_call *call, uint64_t index) {
    const struct walk walk = walk_of(call, index);
    const struct space *space = call->lane->space;
    const struct word *word = &call->tile->words[index];
    const pdevs_component_def def = *call->base.def;
    const ptrdiff_t *inner_offsets = space->inner_offsets;
    pdevs_component *self = &call->base.self;
    uint64_t unused = 0;
    self->room = word->rooms;
    self->direct_count = self->influencer_count;
    FOR_BITS(bit, word->due) {
        const unsigned char *state = aim(&walk, bit, false);
        fetch_ahead(call, state);
        self->origin = (const char *)state;
        self->offsets = UNLIKELY(walk.edge >> bit & 1) ? space->topology->look_around(call) : inner_offsets;
        self->room_size = def.proposal_size;
        def.internal(&call->base.call.context, state, self);
        if (LIKELY(self->room_size == SIZE_MAX)) {
            self->room = (char *)self->room + def.proposal_size;
        } else {
            unused |= bit_of(bit);
        }
    }
    call->base.call.worker->counts.internal += count_of(word->due);
    return word->due & ~unused;
}

void pdevs__word_transition(struct tile_call *call, uint64_t index) {
    const struct space *space = call->lane->space;
    struct worker *worker = call->base.call.worker;
    struct word *word = &call->tile->words[index];
    size_t acting = count_of(word->due | word->hearing), room = acting * space->room_size;
    if (!acting) return;
    word->rooms = room ? arena_take(space->memory, &call->lane->data, room) : NULL;
    if (UNLIKELY(room && !word->rooms)) pdevs__fault_memory(worker);
    if (call->tile->members) {
        word->roomed = transition_each(call, index, true);
    } else if (space->streamlined && word->rooms && !word->hearing) {
        word->roomed = run_internals(call, index);
    } else {
        word->roomed = transition_each(call, index, false);
    }
    word->hearing = 0;
    call->lane->posted += (word->roomed & ~word->due) != 0;
    worker->work += acting;
    if (!space->locking) return;
    FOR_BITS(bit, word->due | word->roomed) lock_claim(&call->tile->locks[index * WORD_CELLS + bit]);
}

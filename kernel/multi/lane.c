/* The loops over a word's components are compiled twice: for cells, and for members that are `listed`. */
#include "multi/lane.h"

#include "multi/post.h"
#include "multi/store.h"

static size_t count_of(uint64_t cells) {
    return (size_t)__builtin_popcountll(cells);
}

static bool in_part(const struct space *space, const struct tile *tile) {
    return tile->frontier == (space->part == PART_FRONTIER);
}

struct tile_call *pdevs__lane_call(struct tile *tile, struct worker *worker, enum stage stage) {
    const struct space *space = tile->lane->space;
    struct tile_call *call = &tile->lane->call;
    pdevs__component_begin(&call->base, worker, stage, space->spec, &space->topology->component);
    if (!tile->members) pdevs__component_aim(&call->base, tile->first);
    call->tile = tile;
    call->waits = stage == STAGE_TIME_ADVANCE && space->locking && space->parallel;
    call->visit++;
    return call;
}

/* What the loops need of a tile and its space, held where no callback can be thought to change it. */
struct walk {
    struct tile_call *call;
    const struct tile *tile;
    const uint64_t *index_offsets;
    uint64_t first;
    unsigned char *states;
    size_t state_size;
    uint64_t edge;
    uint32_t base; /* the word's first cell */
    bool checked;
    bool plain; /* neither checked nor observed, so callbacks can be called with no more ado */
};

static ALWAYS_INLINE struct walk walk_of(struct tile_call *call, uint64_t word) {
    const struct space *space = call->lane->space;
    const pdevs_sim_def *options = &space->block.run->options;
    return (struct walk){
        .call = call,
        .tile = call->tile,
        .index_offsets = space->index_offsets,
        .first = call->tile->first,
        .states = call->tile->states,
        .state_size = space->spec->largest_state,
        .edge = call->tile->words[word].edge,
        .base = (uint32_t)word * WORD_CELLS,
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
    const struct member *member = &walk->tile->members[cell];
    call->call.context.index = walk->first + cell;
    call->def = member->def;
    call->call.context.user = member->def->user;
    call->self.influencer_count = member->count[INFLUENCERS];
    call->self.influencee_count = member->count[INFLUENCEES];
    return walk->states + member_offset(walk->tile->members, cell);
}

/* Lets the component read its influencers inline, unless each read must be lent or wait for a lock. One off
 * the edge never waits: its lane has finished its reactions. */
static ALWAYS_INLINE void show_influencers(const struct walk *walk, uint64_t bit, const unsigned char *state,
                                           bool listed) {
    struct tile_call *call = walk->call;
    pdevs_component *self = &call->base.self;
    const struct space *space = call->lane->space;
    bool direct = !walk->checked;
    self->origin = (const char *)(listed ? walk->states : state);
    if (listed) {
        self->offsets = walk->tile->links + walk->tile->links[walk->base + bit];
        direct &= !call->waits;
    } else if (walk->edge >> bit & 1) {
        self->offsets = space->topology->look_around(call);
        direct &= self->offsets && !call->waits;
    } else {
        self->offsets = space->inner_offsets;
    }
    self->direct_count = direct ? self->influencer_count : 0;
}

/* Moves the imminent tiles from the agenda to `busy`, if that has not been done. */
static void take_due(struct lane *lane, double now) {
    while (agenda_next(&lane->agenda) == now) {
        struct tile *tile = lane->agenda.items->tile;
        pdevs__tile_agenda_set(&lane->agenda, tile, INFINITY, 0);
        for (uint32_t word = 0; word < lane->space->word_count; word++) {
            if (tile->word_next[word] != now) continue;
            tile->words[word].due = tile->words[word].soonest;
            enlist(tile, word);
        }
    }
}

void pdevs__lane_output(struct lane *lane, struct worker *worker) {
    take_due(lane, worker->run->now);
    for (size_t i = 0; i < lane->busy.count; i++) {
        struct tile *tile = lane->busy.items[i];
        struct tile_call *call = pdevs__lane_call(tile, worker, STAGE_OUTPUT);
        FOR_BITS(word, tile->busy_words) {
            struct walk walk = walk_of(call, word);
            FOR_BITS(bit, tile->words[word].due) {
                const unsigned char *state = aim(&walk, bit, tile->members);
                show_influencers(&walk, bit, state, tile->members);
                pdevs__component_output(&call->base, state);
            }
            worker->work += count_of(tile->words[word].due);
        }
    }
}

static double elapsed_of(const struct tile_call *call, const void *state) {
    const struct tile *tile = call->tile;
    return shown_elapsed(call->base.spec, state, tile->last[call->cell], &tile->next[call->cell],
                         call->base.call.context.time);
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

static ALWAYS_INLINE void transition_word(struct tile_call *call, uint64_t index, bool listed) {
    const struct walk walk = walk_of(call, index);
    const struct space *space = call->lane->space;
    struct worker *worker = call->base.call.worker;
    struct word *word = &call->tile->words[index];
    pdevs_component *self = &call->base.self;
    uint64_t due = word->due, hearing = word->hearing, roomed = 0;
    if (!(due | hearing)) return;
    uint64_t quick = walk.plain ? due & ~hearing : 0;
    size_t stride = space->room_size;
    unsigned char *room = word->rooms =
        stride ? arena_take(space->memory, &call->lane->data, count_of(due | hearing) * stride) : NULL;
    if (UNLIKELY(stride && !room)) pdevs__fault_memory(worker);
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
            room += stride;
        }
    }
    word->roomed = roomed;
    word->hearing = 0;
    call->lane->posted += count_of(roomed & ~due);
    worker->counts.internal += count_of(quick);
    worker->work += count_of(due | hearing);
    if (space->locking) FOR_BITS(bit, due | roomed) lock_claim(&call->tile->locks[walk.base + bit]);
}

void pdevs__lane_propose(struct lane *lane, struct worker *worker) {
    take_due(lane, worker->run->now);
    /* The tiles that proposals add to the list have no transitions to make. */
    for (size_t i = 0, count = lane->busy.count; i < count; i++) {
        struct tile *tile = lane->busy.items[i];
        if (!in_part(lane->space, tile)) continue;
        struct tile_call *call = pdevs__lane_call(tile, worker, STAGE_TRANSITION);
        FOR_BITS(word, tile->busy_words) {
            if (tile->members) {
                transition_word(call, word, true);
            } else {
                transition_word(call, word, false);
            }
        }
    }
}

static uint64_t restarting(const struct word *word) {
    return word->due | word->offered | word->roomed;
}

void pdevs__lane_announce(struct tile *tile, struct worker *worker, uint32_t word, uint64_t cells) {
    struct news news = {tile, word, cells & tile->words[word].edge};
    if (tile->frontier && news.cells && !VECTOR_PUSH(tile->lane->space->memory, &tile->lane->news, news))
        pdevs__fault_memory(worker);
}

static NOINLINE void react_slowly(struct tile_call *call, void *state, double elapsed,
                                  pdevs_proposals proposals) {
    struct worker *worker = call->base.call.worker;
    if (!proposals.count) return;
    pdevs__component_react(&call->base, state, elapsed, proposals);
    if (worker->run->options.observe)
        pdevs__journal(worker, PDEVS_EVENT_REACTION, call->base.spec->node, call->base.call.context.index, 0,
                       state, call->base.def->state_size);
}

static ALWAYS_INLINE void react_word(struct tile_call *call, uint64_t index, bool listed) {
    const struct walk walk = walk_of(call, index);
    const struct space *space = call->lane->space;
    struct worker *worker = call->base.call.worker;
    const struct word *word = &call->tile->words[index];
    uint64_t offered = word->offered, roomed = word->roomed, scheduled = word->scheduled;
    const unsigned char *room = word->rooms;
    size_t stride = space->room_size;
    bool locking = space->locking;
    double now = call->base.call.context.time, *last = call->tile->last + walk.base;
    component_lock *locks = call->tile->locks + walk.base;
    call->base.call.stage = STAGE_REACTION;
    FOR_BITS(bit, offered | roomed) {
        unsigned char *state = aim(&walk, bit, listed);
        const pdevs_component_def *def = call->base.def;
        pdevs_proposal own = {NULL, call->base.call.context.index};
        if (roomed >> bit & 1) {
            own.data = room;
            room += stride;
        }
        pdevs_proposals proposals = {&own, 1};
        if (offered >> bit & 1) proposals = pdevs__post_gather(call, own.data);
        double elapsed = scheduled >> bit & 1 ? now - last[bit] : elapsed_of(call, state);
        if (LIKELY(walk.plain && def->reaction && proposals.count)) {
            def->reaction(&call->base.call.context, state, elapsed, proposals);
        } else {
            react_slowly(call, state, elapsed, proposals);
        }
        last[bit] = now;
        if (locking) lock_release(&locks[bit]);
    }
    FOR_BITS(bit, word->due & ~(offered | roomed)) {
        last[bit] = now;
        if (locking) lock_release(&locks[bit]);
    }
    worker->counts.reactions += count_of(offered | roomed);
    worker->work += count_of(offered | roomed);
    if (call->tile->frontier) pdevs__lane_announce(call->tile, worker, (uint32_t)index, restarting(word));
}

struct earliest {
    double time;
    uint64_t cells;
};

static ALWAYS_INLINE void consider(struct earliest *earliest, double time, uint64_t cells) {
    if (time < earliest->time) {
        *earliest = (struct earliest){time, cells};
    } else if (time <= earliest->time) {
        earliest->cells |= cells;
    }
}

/* `earliest` is that of the cells that restarted; the others are looked at only if their first has gone. */
static ALWAYS_INLINE void reschedule_word(struct tile *tile, uint64_t index, uint64_t restarted,
                                          uint64_t passive, struct earliest earliest) {
    struct word *word = &tile->words[index];
    uint64_t others = word->scheduled & ~restarted;
    if (word->soonest & others) {
        consider(&earliest, tile->word_next[index], word->soonest & others);
    } else {
        FOR_BITS(bit, others) consider(&earliest, tile->next[index * WORD_CELLS + bit], bit_of(bit));
    }
    word->scheduled = others | (restarted & ~passive);
    word->soonest = earliest.cells & word->scheduled;
    word->due = word->offered = word->roomed = 0;
    tile->word_next[index] = earliest.time;
}

static ALWAYS_INLINE void advance_word(struct tile_call *call, uint64_t index, enum stage stage,
                                       bool listed) {
    const struct walk walk = walk_of(call, index);
    struct tile *tile = call->tile;
    uint64_t cells = restarting(&tile->words[index]), passive = 0;
    const double *last = tile->last + walk.base;
    double *next = tile->next + walk.base;
    struct earliest earliest = {INFINITY, 0};
    call->base.call.stage = stage;
    FOR_BITS(bit, cells) {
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
        double time = next[bit] = call_deadline(&call->base.call, last[bit], advance);
        if (time == earliest.time) {
            earliest.cells |= bit_of(bit);
        } else {
            consider(&earliest, time, bit_of(bit));
        }
        if (!(time < INFINITY)) passive |= bit_of(bit);
    }
    reschedule_word(tile, index, cells, passive, earliest);
}

static void reschedule_tile(struct tile *tile, double now) {
    struct earliest earliest = {INFINITY, 0};
    for (uint32_t word = 0; word < tile->lane->space->word_count; word++)
        consider(&earliest, tile->word_next[word], bit_of(word));
    size_t due = 0;
    if (earliest.time < INFINITY) {
        FOR_BITS(word, earliest.cells) due += count_of(tile->words[word].soonest);
    } else {
        tile_rest(tile);
    }
    pdevs__tile_agenda_set(&tile->lane->agenda, tile, earliest.time, due);
    tile->busy_words = 0;
    tile->restarted = now;
}

void pdevs__lane_schedule(struct tile *tile) {
    const struct space *space = tile->lane->space;
    for (uint32_t word = 0; word < space->word_count; word++)
        reschedule_word(tile, word, 0, 0, (struct earliest){INFINITY, 0});
    reschedule_tile(tile, space->block.run->now);
}

/* Other lanes may still be reading its proposals, but a reset leaves them in place until the next step. */
static void end_step(struct lane *lane) {
    lane->busy.count = lane->offers.count = lane->posted = 0;
    arena_reset(&lane->data);
    lane->next = agenda_next(&lane->agenda);
    lane->due = pdevs__tile_agenda_due(&lane->agenda);
}

static NOINLINE void advance_cells(struct tile_call *call, uint64_t word, enum stage stage) {
    advance_word(call, word, stage, false);
}

static NOINLINE void advance_members(struct tile_call *call, uint64_t word, enum stage stage) {
    advance_word(call, word, stage, true);
}

static NOINLINE void react_cells(struct tile_call *call, uint64_t word) {
    react_word(call, word, false);
}

static NOINLINE void react_members(struct tile_call *call, uint64_t word) {
    react_word(call, word, true);
}

void pdevs__lane_react(struct lane *lane, struct worker *worker) {
    const struct space *space = lane->space;
    bool advances = !space->spec->reads_influencers;
    pdevs__post_receive(lane, worker);
    if (!lane->busy.count) return;
    /* Backwards, to begin with what the transitions left in the cache. */
    for (size_t i = lane->busy.count; i--;) {
        struct tile *tile = lane->busy.items[i];
        if (!in_part(space, tile)) continue;
        struct tile_call *call = pdevs__lane_call(tile, worker, STAGE_REACTION);
        FOR_BITS(word, tile->busy_words) {
            (tile->members ? react_members : react_cells)(call, word);
            if (advances) (tile->members ? advance_members : advance_cells)(call, word, STAGE_TIME_ADVANCE);
        }
        if (advances) reschedule_tile(tile, worker->run->now);
    }
    if (advances && space->part == PART_INTERIOR) end_step(lane);
}

static void advance_lane(struct lane *lane, struct worker *worker, enum stage stage) {
    for (size_t i = 0; i < lane->busy.count; i++) {
        struct tile *tile = lane->busy.items[i];
        struct tile_call *call = pdevs__lane_call(tile, worker, stage);
        FOR_BITS(word, tile->busy_words) {
            worker->work += count_of(restarting(&tile->words[word]));
            (tile->members ? advance_members : advance_cells)(call, word, stage);
        }
        reschedule_tile(tile, worker->run->now);
    }
    end_step(lane);
}

void pdevs__lane_advance(struct lane *lane, struct worker *worker) {
    if (lane->busy.count) advance_lane(lane, worker, STAGE_TIME_ADVANCE);
}

void pdevs__lane_start(struct lane *lane, struct worker *worker) {
    advance_lane(lane, worker, STAGE_START);
}

struct lane_task {
    struct space *space;
    lane_fn *task;
};

static void run_own_lane(void *argument, struct worker *worker) {
    const struct lane_task *job = argument;
    job->task(&job->space->lanes[worker->index], worker);
}

static void run_every_lane(void *argument, struct worker *worker) {
    const struct lane_task *job = argument;
    for (uint32_t i = 0; i < job->space->lane_count; i++) job->task(&job->space->lanes[i], worker);
}

void pdevs__lanes_run(struct space *space, pdevs_phase phase, lane_fn *task) {
    struct lane_task job = {space, task};
    if (space->parallel) {
        pdevs__phase(space->block.run, phase, run_own_lane, &job);
    } else {
        pdevs__phase_alone(space->block.run, phase, run_every_lane, &job);
    }
}

static void react_own_lane(void *space, struct worker *worker) {
    pdevs__lane_react(&((struct space *)space)->lanes[worker->index], worker);
}

static void advance_own_lane(void *space, struct worker *worker) {
    pdevs__lane_advance(&((struct space *)space)->lanes[worker->index], worker);
}

void pdevs__lanes_react_then_advance(struct space *space) {
    if (space->parallel) {
        pdevs__phase_react(space->block.run, react_own_lane, advance_own_lane, space);
    } else {
        pdevs__lanes_run(space, PDEVS_PHASE_REACTION, pdevs__lane_react);
        pdevs__lanes_run(space, PDEVS_PHASE_TIME_ADVANCE, pdevs__lane_advance);
    }
}

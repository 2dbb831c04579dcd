#include "engine/multi/cohort.h"

#include "engine/multi/group64.h"
#include "engine/multi/walk.h"

/* The time advances that a cohort has taken so far in a step. */
struct advances {
    double usual;      /* that of the cells that stay in it; NAN until one has a deadline */
    uint64_t departed; /* the cells that gave another */
    struct deadlines deadlines;
};

static NOINLINE void take_unusual(struct tile_call *call, struct advances *advances, double advance) {
    struct multi_tile *tile = call->tile;
    double now = call->base.call.context.time, next = call_deadline(&call->base.call, now, advance);
    if (isnan(advances->usual) && !isnan(advance) && next < INFINITY) {
        advances->usual = advance;
        tile->groups[call->cell / GROUP_CELLS].clock.next = next;
        return;
    }
    advances->departed |= bit_of(call->cell);
    tile->last[call->cell] = now;
    tile->next[call->cell] = next;
    note_deadlines(&advances->deadlines, next, bit_of(call->cell));
}

/* Takes one cell of a streak, and returns the next one's state. `own` moves on likewise. */
static ALWAYS_INLINE unsigned char *restart_cell(struct tile_call *call, unsigned char *state,
                                                 const pdevs_component_def *def, pdevs_proposal *own,
                                                 double elapsed, struct advances *advances, bool reacts) {
    struct call *base = &call->base.call;
    claim_ahead(call, state);
    if (reacts) {
        base->stage = STAGE_REACTION;
        own->proposer = base->context.index;
        def->reaction(&base->context, state, elapsed, (pdevs_proposals){own, 1});
        own->data = (const char *)own->data + def->proposal_size;
        base->stage = STAGE_TIME_ADVANCE;
        base->draws = 0;
    }
    double advance = def->time_advance(&base->context, state, &call->base.self);
    if (UNLIKELY(advance != advances->usual)) take_unusual(call, advances, advance);
    aim_at_next(call);
    return state + def->state_size;
}

static ALWAYS_INLINE void restart(struct tile_call *call, uint64_t index, bool reacts) {
    const struct walk walk = walk_of(call, index);
    const pdevs_component_def def = *call->base.def;
    struct group64 *group = &call->tile->groups[index];
    double elapsed = call->base.call.context.time - group->clock.last;
    struct advances advances = {NAN, 0, {{INFINITY, 0}, 0}};
    pdevs_proposal own = {.data = group->self_proposals};
    group->clock.last = call->base.call.context.time;
    call->base.call.stage = STAGE_TIME_ADVANCE;
    for (struct streaks streaks = streaks_of(group->cohort, call->shard->engine->row_starts);
         streaks.firsts;) {
        uint64_t bit, count = take_streak(&streaks, &bit);
        unsigned char *state = aim(&walk, bit, false);
        if (!reacts) {
            memcpy(state, own.data, count * def.state_size);
            own.data = (const char *)own.data + count * def.state_size;
        }
        for (; count; count--) state = restart_cell(call, state, &def, &own, elapsed, &advances, reacts);
    }
    group->cohort &= ~advances.departed;
    if (group->cohort) note_deadlines(&advances.deadlines, group->clock.next, group->cohort);
    pdevs__group64_reschedule(call->tile, index, group->due, advances.deadlines);
}

/* Makes a cohort of cells that are due, if they restarted at one time. */
static bool form(struct multi_tile *tile, uint64_t index, uint64_t cells) {
    if (!worth_streaks(cells)) return false;
    cohort_disband(tile, index);
    const double *last = tile->last + index * GROUP_CELLS, first = last[__builtin_ctzll(cells)];
    FOR_BITS(bit, cells) {
        if (last[bit] != first) return false;
    }
    tile->groups[index].cohort = cells;
    tile->groups[index].clock.last = first;
    return true;
}

bool pdevs__cohort_restart(struct tile_call *call, uint64_t index) {
    ASSERT(call->shard->engine->fast_path && !call->base.spec->reads_influencers);
    const struct group64 *group = &call->tile->groups[index];
    uint64_t cells = group->due;
    if (!cells || group->has_local || group->has_self != cells || cells & ~group->scheduled ||
        (group->cohort != cells && !form(call->tile, index, cells)))
        return false;
    size_t count = count_of(cells);
    call->base.call.worker->counts.reactions += count;
    call->base.call.worker->work += count;
    if (call->base.def->reaction) {
        restart(call, index, true);
    } else {
        restart(call, index, false);
    }
    return true;
}

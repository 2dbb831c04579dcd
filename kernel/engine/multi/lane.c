#include "engine/multi/lane.h"

#include "engine/multi/post.h"
#include "engine/multi/store.h"
#include "engine/multi/word.h"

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
    call->ahead = 0;
    return call;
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

static void look_ahead(struct tile_call *call, const struct tile *next) {
    call->ahead = (uintptr_t)next->states - (uintptr_t)call->tile->states;
}

void pdevs__lane_output(struct lane *lane, struct worker *worker) {
    take_due(lane, worker->run->now);
    for (size_t i = 0; i < lane->busy.count; i++) {
        struct tile_call *call = pdevs__lane_call(lane->busy.items[i], worker, STAGE_OUTPUT);
        FOR_BITS(word, call->tile->busy_words) pdevs__word_output(call, word);
    }
}

void pdevs__lane_propose(struct lane *lane, struct worker *worker) {
    const struct space *space = lane->space;
    take_due(lane, worker->run->now);
    /* The tiles that proposals add to the list have no transitions to make. */
    for (size_t i = 0, count = lane->busy.count; i < count; i++) {
        struct tile *tile = lane->busy.items[i];
        if (!in_part(space, tile)) continue;
        struct tile_call *call = pdevs__lane_call(tile, worker, STAGE_TRANSITION);
        if (i + 1 < count) look_ahead(call, lane->busy.items[i + 1]);
        if (space->topology->fetch_around) space->topology->fetch_around(space, tile);
        FOR_BITS(word, tile->busy_words) pdevs__word_transition(call, word);
    }
}

void pdevs__lane_announce(struct tile *tile, struct worker *worker, uint32_t word, uint64_t cells) {
    struct news news = {tile, word, cells & tile->words[word].edge};
    if (tile->frontier && news.cells && !VECTOR_PUSH(tile->lane->space->memory, &tile->lane->news, news))
        pdevs__fault_memory(worker);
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
    for (uint32_t word = 0; word < space->word_count; word++) pdevs__word_schedule(tile, word);
    reschedule_tile(tile, space->block.run->now);
}

/* Other lanes may still be reading its proposals, but a reset leaves them in place until the next step. */
static void end_step(struct lane *lane) {
    lane->busy.count = lane->offers.count = lane->posted = 0;
    arena_reset(&lane->data);
    lane_look_at_agenda(lane);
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
        if (i) look_ahead(call, lane->busy.items[i - 1]);
        FOR_BITS(word, tile->busy_words) {
            pdevs__word_react(call, word);
            if (tile->frontier)
                pdevs__lane_announce(tile, worker, (uint32_t)word, restarting(&tile->words[word]));
            if (advances) pdevs__word_advance(call, word, STAGE_TIME_ADVANCE);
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
            pdevs__word_advance(call, word, stage);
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

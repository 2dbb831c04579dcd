#include "engine/multi/step.h"

#include "engine/multi/exchange.h"
#include "engine/multi/lane.h"
#include "engine/multi/store.h"

/* So many proposals are worth the pool, however few components made them. */
#define MANY_PROPOSALS 4096
#define MANY_TILES 4

static size_t count_due(const struct space *space) {
    size_t due = 0;
    for (uint32_t i = 0; i < space->lane_count; i++)
        if (space->lanes[i].next == space->block.run->now) due += space->lanes[i].due;
    return due;
}

static void find_next(struct space *space) {
    space->block.next = INFINITY;
    for (uint32_t i = 0; i < space->lane_count; i++)
        if (space->lanes[i].next < space->block.next) space->block.next = space->lanes[i].next;
}

void pdevs__tiled_collect(struct block *block) {
    struct space *space = space_of(block);
    size_t due = space->spec->has_output ? count_due(space) : 0;
    if (!due) return;
    space->parallel = grain_wants_pool(block->run, &space->output_grain, due);
    pdevs__lanes_run(space, PDEVS_PHASE_COLLECT, pdevs__lane_output);
    grain_done(&space->output_grain, due);
}

static bool has_frontier(const struct space *space) {
    return space->peers.count != 0;
}

static void run_part(struct space *space, enum part part, pdevs_phase phase, lane_fn *task) {
    space->part = part;
    pdevs__lanes_run(space, phase, task);
}

static void make_transitions(struct space *space) {
    if (has_frontier(space)) {
        run_part(space, PART_FRONTIER, PDEVS_PHASE_TRANSITION, pdevs__lane_propose);
        pdevs__route_strays(space);
        pdevs__send_parcels(space);
    }
    run_part(space, PART_INTERIOR, PDEVS_PHASE_TRANSITION, pdevs__lane_propose);
    pdevs__route_strays(space);
    pdevs__receive_proposals(space);
}

/* After time advances that had to wait for the proxies' states: whether a cell is idle shows in its elapsed
 * time, so the proxies of cells need their new deadlines too. */
static void end_late_advances(struct space *space) {
    if (space->spec->grid) pdevs__exchange_news(space);
}

static void react_with_peers(struct space *space) {
    run_part(space, PART_FRONTIER, PDEVS_PHASE_REACTION, pdevs__lane_react);
    pdevs__send_news(space);
    run_part(space, PART_INTERIOR, PDEVS_PHASE_REACTION, pdevs__lane_react);
    pdevs__receive_news(space);
    if (space->spec->reads_influencers) {
        pdevs__lanes_run(space, PDEVS_PHASE_TIME_ADVANCE, pdevs__lane_advance);
        end_late_advances(space);
    }
    pdevs__forget_news(space);
}

static void react(struct space *space, size_t due) {
    size_t posted = 0;
    for (uint32_t i = 0; i < space->lane_count; i++) posted += space->lanes[i].posted;
    const struct run *run = space->block.run;
    if (!due && !posted) space->parallel = false;
    if (run->pool && (posted >= MANY_PROPOSALS || (posted && run->options.force_parallel)))
        space->parallel = true;
    if (has_frontier(space)) {
        react_with_peers(space);
    } else if (space->spec->reads_influencers) {
        pdevs__lanes_react_then_advance(space);
    } else {
        pdevs__lanes_run(space, PDEVS_PHASE_REACTION, pdevs__lane_react);
    }
}

void pdevs__tiled_transition(struct block *block, pdevs_bag input) {
    struct space *space = space_of(block);
    space->input = input;
    size_t due = count_due(space), items = due + (input.count ? space->topology->admit_input(space) : 0);
    if (!items && !has_frontier(space)) return;
    space->parallel = items && grain_wants_pool(block->run, &space->step_grain, items);
    make_transitions(space);
    react(space, due);
    grain_done(&space->step_grain, items);
    find_next(space);
    pdevs__store_tidy(space);
}

void pdevs__tiled_restart(struct space *space) {
    const struct run *run = space->block.run;
    size_t tiles = 0;
    for (uint32_t i = 0; i < space->lane_count; i++) tiles += space->lanes[i].busy.count;
    space->parallel = run->pool && (run->options.force_parallel || tiles >= MANY_TILES);
    bool late = space->spec->reads_influencers;
    if (late) pdevs__exchange_news(space);
    pdevs__lanes_run(space, PDEVS_PHASE_SETUP, pdevs__lane_start);
    if (late) {
        end_late_advances(space);
    } else {
        pdevs__exchange_news(space);
    }
    pdevs__forget_news(space);
    find_next(space);
}

uint64_t pdevs__tiled_first_due(struct block *block) {
    const struct space *space = space_of(block);
    uint64_t first = PDEVS_NO_INDEX;
    for (size_t i = 0; i <= space->slot_mask; i++) {
        const struct tile *tile = space->slots[i].tile;
        for (uint32_t word = 0; tile && word < space->word_count; word++) {
            uint64_t cells = tile->word_next[word] == block->next ? tile->words[word].soonest : 0;
            if (!cells) continue;
            uint64_t index = index_of(space, tile, word * WORD_CELLS + (uint32_t)__builtin_ctzll(cells));
            if (index < first) first = index;
        }
    }
    return first;
}

/* Tiles that react while others still make their transitions. It takes more tiles than the reference
 * simulators run in good time, so a loop is the oracle. */
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <pdevs/cells.h>
#include <pdevs/state.h>
#include <stdlib.h>

enum { STEPS = 3, SLOTS = 4 };

struct space {
    uint64_t extent[3];
    bool wraps, peeks;
    pdevs_offset offsets[SLOTS]; /* each with its opposite */
    uint32_t gifts;              /* one cell in so many proposes to its neighbours too */
    uint32_t threads;
    uint32_t *states; /* at the end */
    uint64_t growth;  /* of the memory held, while it ran */
    pdevs_status status;
};

static size_t cells_of(const struct space *space) {
    return space->extent[0] * space->extent[1] * space->extent[2];
}

static uint32_t stir(uint32_t value, uint32_t other) {
    return (value ^ value >> 15) * 0x2c1b3c6dU + other;
}

static double time_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    if (((const struct space *)context->user)->peeks)
        pdevs_tally(context, 0, stir(*(const uint32_t *)state, *(const uint32_t *)pdevs_influencer(self, 0)));
    return 1;
}

static void internal(pdevs_context *context, const void *state, pdevs_component *self) {
    uint32_t value = *(const uint32_t *)state + (uint32_t)context->index;
    for (size_t slot = 0; slot < SLOTS; slot++)
        value = stir(value, *(const uint32_t *)pdevs_influencer(self, slot));
    pdevs_propose(self, PDEVS_SELF, &value, sizeof value);
    for (size_t slot = 0; value % ((const struct space *)context->user)->gifts == 0 && slot < SLOTS; slot++)
        pdevs_propose(self, slot, &value, sizeof value);
}

static void reaction(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)context;
    for (size_t i = 0; i < proposals.count; i++)
        *(uint32_t *)state += *(const uint32_t *)proposals.items[i].data;
    *(uint32_t *)state += (uint32_t)elapsed;
}

/* The number of cells beyond the border. */
static size_t neighbour(const struct space *space, size_t cell, size_t slot) {
    const int32_t apart[3] = {space->offsets[slot].x, space->offsets[slot].y, space->offsets[slot].z};
    size_t index = 0, stride = 1;
    for (size_t axis = 0; axis < 3; stride *= space->extent[axis++]) {
        int64_t extent = (int64_t)space->extent[axis], at = (int64_t)(cell / stride) % extent + apart[axis];
        if (!space->wraps && (at < 0 || at >= extent)) return cells_of(space);
        index += (size_t)((at + extent) % extent) * stride;
    }
    return index;
}

static uint32_t *by_loop(const struct space *space) {
    size_t cells = cells_of(space);
    uint32_t *states = calloc(cells + 1, sizeof *states), *before = calloc(cells + 1, sizeof *before);
    cr_assert(states && before);
    for (int step = 0; step < STEPS; step++) {
        memcpy(before, states, cells * sizeof *states);
        for (size_t cell = 0; cell < cells; cell++) {
            uint32_t value = before[cell] + (uint32_t)cell;
            for (size_t slot = 0; slot < SLOTS; slot++)
                value = stir(value, before[neighbour(space, cell, slot)]);
            states[cell] += value + 1;
            for (size_t slot = 0; value % space->gifts == 0 && slot < SLOTS; slot++)
                states[neighbour(space, cell, slot)] += value;
        }
    }
    free(before);
    return states;
}

static void simulate(void *user, const pdevs_transport *transport) {
    struct space *space = (struct space *)user + (transport ? transport->rank : 0);
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    pdevs_grid_def grid = {.struct_size = sizeof grid,
                           .neighbourhood = PDEVS_OFFSETS,
                           .offsets = space->offsets,
                           .offset_count = SLOTS};
    for (size_t axis = 0; axis < 3; axis++) {
        grid.extent[axis] = space->extent[axis];
        grid.wrap[axis] = space->wraps;
    }
    pdevs_component_def cell = {.struct_size = sizeof cell,
                                .state_size = sizeof(uint32_t),
                                .time_advance_reads_influencers = space->peeks,
                                .time_advance = time_advance,
                                .internal = internal,
                                .reaction = reaction,
                                .user = space};
    pdevs_sim_def def = {
        .struct_size = sizeof def, .threads = space->threads, .force_parallel = true, .transport = transport};
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &counter.allocator}, &model);
    pdevs_add_cells(model, PDEVS_NONE, "space",
                    &(pdevs_cells_def){.struct_size = sizeof(pdevs_cells_def), .grid = &grid, .cell = &cell},
                    NULL);
    space->status = pdevs_sim_create(model, &def, &sim);
    uint64_t held = counter.live_bytes;
    if (!space->status) space->status = pdevs_sim_run(sim, STEPS, NULL);
    space->growth = counter.live_bytes - held;
    space->states = calloc(cells_of(space), sizeof *space->states);
    pdevs_view view = {.struct_size = sizeof view, .size = sizeof *space->states, .data = space->states};
    memcpy(view.box.extent, space->extent, sizeof space->extent);
    if (!space->status) space->status = pdevs_sim_read(sim, 0, &view);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

/* Returns the growth on one thread. */
static uint64_t expect_agreement(struct space space) {
    uint32_t *expected = by_loop(&space);
    struct space runs[4] = {space, space, space, space};
    for (size_t i = 0; i < 4; i++) runs[i].threads = i == 1 ? 2 : 1;
    simulate(&runs[0], NULL);
    simulate(&runs[1], NULL);
    run_ranks(2, simulate, &runs[2]);
    for (size_t i = 0; i < 4; i++) {
        cr_expect_eq(runs[i].status, PDEVS_OK);
        cr_expect(!memcmp(runs[i].states, expected, cells_of(&space) * sizeof *expected), "run %zu differs",
                  i);
        free(runs[i].states);
    }
    free(expected);
    return runs[0].growth;
}

Test(early, a_torus_with_diagonal_neighbours) {
    expect_agreement((struct space){{530, 500, 1},
                                    .wraps = true,
                                    .offsets = {{-1, -1, 0}, {1, 1, 0}, {1, -1, 0}, {-1, 1, 0}},
                                    .gifts = 200});
}

Test(early, neighbours_beyond_the_next_tile) {
    expect_agreement((struct space){{200, 190, 1},
                                    .peeks = true,
                                    .offsets = {{-40, 0, 0}, {40, 0, 0}, {1, -33, 0}, {-1, 33, 0}},
                                    .gifts = 9});
}

Test(early, a_solid) {
    expect_agreement((struct space){
        {50, 49, 50}, .offsets = {{-1, -1, -1}, {1, 1, 1}, {0, 0, -1}, {0, 0, 1}}, .gifts = 200});
}

Test(early, proposals_take_memory_for_a_few_rows_of_tiles) {
    struct space space = {
        {64, 2048, 1}, .offsets = {{0, -1, 0}, {-1, 0, 0}, {1, 0, 0}, {0, 1, 0}}, .gifts = 1};
    /* All of a step's would take 100 bytes a cell. */
    cr_expect_lt(expect_agreement(space), 20 * cells_of(&space));
}

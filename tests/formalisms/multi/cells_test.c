/* What a cell space adds to a multi. tests/reference holds whole random spaces against the baseline. */
#include "support/allocator.h"

#include <criterion/criterion.h>
#include <math.h>
#include <pdevs/cells.h>
#include <pdevs/state.h>

#define VAST ((uint64_t)1 << 30)

static const pdevs_sim_def pooled = {.threads = 3, .force_parallel = true};

struct world {
    pdevs_grid_def grid;
    pdevs_component_def cell;
    pdevs_cells_def def;
    pdevs_box seeds; /* they start at `seed` */
    uint32_t seed;
    const pdevs_allocator *allocator;
};

static pdevs_status start(struct world world, pdevs_sim_def def, pdevs_sim **sim) {
    pdevs_model *model = NULL;
    world.grid.struct_size = sizeof world.grid;
    world.cell.struct_size = sizeof world.cell;
    world.cell.state_size = sizeof world.seed;
    world.def.struct_size = sizeof world.def;
    world.def.grid = &world.grid;
    world.def.cell = &world.cell;
    def.struct_size = sizeof def;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), world.allocator}, &model);
    pdevs_add_cells(model, PDEVS_NONE, "space", &world.def, NULL);
    pdevs_grid_fill(model, 0, &world.seeds, &world.seed);
    pdevs_status status = pdevs_sim_create(model, &def, sim);
    pdevs_model_destroy(model);
    return status;
}

static pdevs_stats finish(pdevs_sim *sim, double until) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    cr_expect_eq(pdevs_sim_run(sim, until, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
    pdevs_sim_stats(sim, &stats);
    pdevs_sim_destroy(sim);
    return stats;
}

static pdevs_stats run(struct world world, pdevs_sim_def def, double until) {
    pdevs_sim *sim = NULL;
    cr_assert_eq(start(world, def, &sim), PDEVS_OK, "%s", pdevs_sim_error(sim));
    return finish(sim, until);
}

static double unless_zero(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)self;
    return *(const uint32_t *)state ? 1 : INFINITY;
}

/* Hands its state, less one, to slot 0 and falls idle. */
static void walk(pdevs_context *context, const void *state, pdevs_component *self) {
    pdevs_tally(context, 0, (uint64_t)pdevs_influencer_elapsed(self, 0));
    pdevs_propose(self, PDEVS_SELF, &(uint32_t){0}, sizeof(uint32_t));
    pdevs_propose(self, 0, &(uint32_t){*(const uint32_t *)state - 1}, sizeof(uint32_t));
}

static struct world walker(uint64_t width, uint64_t height, uint32_t steps) {
    static const pdevs_offset east = {1, 0, 0};
    return (struct world){
        .grid = {.extent = {width, height},
                 .wrap = {true},
                 .neighbourhood = PDEVS_OFFSETS,
                 .offsets = &east,
                 .offset_count = 1},
        .cell = {.time_advance = unless_zero, .internal = walk},
        .seeds = {{0}, {1}},
        .seed = steps,
    };
}

Test(cells, an_idle_cell_counts_from_time_0_whether_or_not_its_tile_was_freed) {
    for (uint64_t width = 3; width < 1000; width *= 15) {
        cr_expect_eq(run(walker(width, 0, 2000), pooled, INFINITY).tallies[0], 2000 * 2001 / 2);
        cr_expect_eq(run(walker(width, 0, 2000), (pdevs_sim_def){.simulator = PDEVS_HIERARCHICAL}, INFINITY)
                         .tallies[0],
                     2000 * 2001 / 2);
    }
}

Test(cells, a_trail_of_idle_tiles_is_freed_and_a_warm_run_allocates_nothing) {
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    struct world world = walker(VAST, VAST, 50000);
    world.allocator = &counter.allocator;
    pdevs_sim *sim = NULL;
    cr_assert_eq(start(world, (pdevs_sim_def){.threads = 1}, &sim), PDEVS_OK);
    pdevs_sim_run(sim, 1000, NULL);
    uint64_t calls = counter.calls;
    cr_expect_eq(finish(sim, INFINITY).internal, 50000);
    cr_expect_eq(counter.calls, calls);
    cr_expect_lt(counter.peak_bytes, 1000000);
}

/* All but the first row fall idle at time 2. */
static void fade(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    uint64_t position[3];
    pdevs_cell_position(context, position);
    uint32_t next = position[1] == 0 || context->time < 2;
    pdevs_propose(self, PDEVS_SELF, &next, sizeof next);
}

Test(cells, memory_goes_back_and_tiles_are_dealt_anew_when_activity_shrinks) {
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    struct world world = {.grid.extent = {VAST, VAST},
                          .cell = {.time_advance = unless_zero, .internal = fade},
                          .seeds = {{0}, {256, 2048}},
                          .seed = 1,
                          .allocator = &counter.allocator};
    pdevs_sim *sim = NULL;
    cr_assert_eq(start(world, pooled, &sim), PDEVS_OK);
    pdevs_sim_run(sim, 2, NULL);
    uint64_t full = counter.live_bytes;
    pdevs_sim_run(sim, 60, NULL);
    cr_expect_lt(counter.live_bytes, full / 2);
    cr_expect_eq(finish(sim, 100).internal, 256 * (2 * 2048 + 98));
}

static double always(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state, (void)self;
    return 1;
}

static double in_column_3(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state, (void)self;
    uint64_t position[3];
    pdevs_cell_position(context, position);
    return position[0] == 3 ? 1 : INFINITY;
}

Test(cells, a_default_state_that_is_not_passive_runs_everywhere_or_is_refused) {
    struct world world = {.grid.extent = {37, 5, 3}, .cell.time_advance = always};
    cr_expect_eq(run(world, pooled, 2).internal, 2 * 37 * 5 * 3);
    world.cell.time_advance = in_column_3;
    world.def.restless = true;
    cr_expect_eq(run(world, pooled, 2).internal, 2 * 5 * 3);
    world.grid.extent[0] = world.grid.extent[1] = VAST;
    pdevs_sim *sim = NULL;
    cr_expect_eq(start(world, pooled, &sim), PDEVS_ERROR_MEMORY);
    cr_expect(strstr(pdevs_sim_error(sim), "not passive"), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
}

static void add_up_around(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    for (size_t slot = 0; slot < self->influencer_count; slot++) {
        pdevs_tally(context, 0, *(const uint32_t *)pdevs_influencer(self, slot));
        pdevs_propose(self, slot, &(uint32_t){0}, sizeof(uint32_t));
    }
}

Test(cells, a_neighbourhood_may_be_wider_than_a_tile_or_than_the_grid) {
    struct world world = {.grid = {.extent = {200, 200}, .radius = 40},
                          .cell = {.time_advance = unless_zero, .internal = add_up_around},
                          .def.border_state = &(uint32_t){1},
                          .seeds = {{0}, {1}},
                          .seed = 7};
    pdevs_stats stats = run(world, pooled, 1);
    cr_expect_eq(stats.tallies[0], 81 * 81 - 41 * 41);
    cr_expect_eq(stats.reactions, 41 * 41 - 1);
    world.grid = (pdevs_grid_def){.extent = {2, 3}, .wrap = {true, true}, .radius = 6};
    stats = run(world, pooled, 1);
    cr_expect_eq(stats.tallies[0], 7 * (7 * 5 - 1));
    cr_expect_eq(stats.reactions, 6);
}

static void count_input(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                        pdevs_bag input) {
    (void)state, (void)self, (void)elapsed;
    pdevs_tally(context, 0, input.count);
}

static void ten_from_there(void *user, const pdevs_message *message, pdevs_box *box) {
    (void)user;
    *box = (pdevs_box){{*(const uint64_t *)message->data}, {10}};
}

Test(cells, input_reaches_idle_cells_or_is_refused) {
    static const pdevs_port_def inputs[] = {{"at", sizeof(uint64_t)}};
    struct world world = {.grid.extent = {VAST, VAST},
                          .cell.external = count_input,
                          .def = {.inputs = PDEVS_PORTS(inputs), .locate = ten_from_there}};
    pdevs_sim *sim = NULL;
    cr_assert_eq(start(world, pooled, &sim), PDEVS_OK);
    for (const uint64_t *at = (uint64_t[]){28, 33, VAST - 2, VAST, 0}; *at; at++)
        pdevs_sim_inject(sim, 1, 0, at, sizeof *at);
    pdevs_stats stats = finish(sim, 1);
    cr_expect_eq(stats.external, 17);
    cr_expect_eq(stats.tallies[0], 22);
    world.def.locate = NULL;
    cr_assert_eq(start(world, pooled, &sim), PDEVS_OK);
    pdevs_sim_inject(sim, 1, 0, &(uint64_t){0}, sizeof(uint64_t));
    cr_expect_eq(pdevs_sim_run(sim, 1, NULL), PDEVS_ERROR_MEMORY);
    cr_expect(strstr(pdevs_sim_error(sim), "its input"), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
}

static double while_beside_any(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state;
    for (size_t slot = 0; slot < self->influencer_count; slot++)
        if (*(const uint32_t *)pdevs_influencer(self, slot)) return 1;
    return INFINITY;
}

static void spread(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state;
    for (size_t slot = 0; slot < self->influencee_count; slot++)
        pdevs_propose(self, slot, &(uint32_t){1}, sizeof(uint32_t));
}

static pdevs_status spread_with(void *user, const pdevs_allocator *allocator) {
    (void)user;
    struct world world = {.grid = {.extent = {VAST, VAST}, .wrap = {true, true}},
                          .cell = {.time_advance_reads_influencers = true,
                                   .time_advance = while_beside_any,
                                   .internal = spread},
                          .seeds = {{0}, {1}},
                          .seed = 1,
                          .allocator = allocator};
    pdevs_sim *sim = NULL;
    pdevs_stats stats = {.struct_size = sizeof stats};
    pdevs_status status = start(world, pooled, &sim);
    if (!status) status = pdevs_sim_run(sim, 2, NULL);
    if (!status) status = pdevs_sim_stats(sim, &stats);
    if (!status) cr_expect_eq(stats.internal, 8 + 25);
    pdevs_sim_destroy(sim);
    return status;
}

Test(cells, no_failed_allocation_leaves_a_lock_claimed) {
    fail_each_allocation(spread_with, NULL);
}

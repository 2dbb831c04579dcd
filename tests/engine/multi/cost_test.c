/* What a per-cell space costs, by counting: bytes held and saved, messages looked at, and reads by a call. */
#include "support/allocator.h"

#include <criterion/criterion.h>
#include <math.h>
#include <pdevs/atomic.h>
#include <pdevs/cells.h>
#include <pdevs/checkpoint.h>
#include <pdevs/state.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MEGABYTE ((uint64_t)1 << 20)

enum { SPACE = 1 };

static const pdevs_sim_def alone = {.threads = 1};
static const pdevs_sim_def ways[] = {
    {.threads = 1}, {.threads = 3, .force_parallel = true}, {.simulator = PDEVS_FLAT}};

enum { WAYS = sizeof ways / sizeof *ways, ENGINE_WAYS = 2 };

/* A space of uint32_t under a root, whose input it takes. */
struct setup {
    pdevs_grid_def grid;
    pdevs_component_def cell;
    pdevs_cells_def def;
    pdevs_box ones;
    bool ticking; /* an atomic beside it makes an instant at each whole time */
    struct counting_allocator counter;
};

static double each_unit(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

static pdevs_sim *start(struct setup *setup, pdevs_sim_def def) {
    static const pdevs_port_def in[] = {{"in", sizeof(uint32_t)}};
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_type ticker = 0;
    setup->grid.struct_size = sizeof setup->grid;
    setup->cell.struct_size = sizeof setup->cell;
    setup->cell.state_size = sizeof(uint32_t);
    setup->def.struct_size = sizeof setup->def;
    setup->def.grid = &setup->grid;
    setup->def.cell = &setup->cell;
    setup->def.inputs = (pdevs_ports){in, 1};
    def.struct_size = sizeof def;
    counting_allocator_init(&setup->counter);
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &setup->counter.allocator}, &model);
    pdevs_add_coupled(model, PDEVS_NONE, "root",
                      &(pdevs_coupled_def){sizeof(pdevs_coupled_def), .inputs = {in, 1}}, NULL);
    pdevs_add_cells(model, 0, "space", &setup->def, NULL);
    pdevs_connect(model, 0, 0, SPACE, 0);
    pdevs_grid_fill(model, SPACE, &setup->ones, &(uint32_t){1});
    pdevs_define_atomic(model, &(pdevs_atomic_def){sizeof(pdevs_atomic_def), .time_advance = each_unit},
                        &ticker);
    if (setup->ticking) pdevs_add_atomic(model, 0, "ticker", ticker, NULL, NULL);
    cr_assert_eq(pdevs_sim_create(model, &def, &sim), PDEVS_OK, "%s", pdevs_sim_error(sim));
    pdevs_model_destroy(model);
    return sim;
}

static pdevs_stats finish(pdevs_sim *sim, double until) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    cr_expect(!pdevs_sim_run(sim, until, NULL) && !pdevs_sim_stats(sim, &stats), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    return stats;
}

static double if_one(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)self;
    return *(const uint32_t *)state == 1 ? 1 : INFINITY;
}

static void go_out(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state;
    pdevs_propose(self, PDEVS_SELF, &(uint32_t){0}, sizeof(uint32_t));
}

Test(cells_cost, idle_tiles_are_freed_though_the_space_makes_no_more_transitions) {
    for (size_t way = 0; way < ENGINE_WAYS; way++) {
        struct setup setup = {.grid.extent = {1U << 20, 1U << 20},
                              .cell = {.time_advance = if_one, .internal = go_out},
                              .ones = {{0}, {1000, 500}},
                              .ticking = true};
        pdevs_sim *sim = start(&setup, ways[way]);
        cr_assert(!pdevs_sim_run(sim, 50, NULL));
        cr_expect_lt(setup.counter.live_bytes, setup.counter.peak_bytes / 20);
        pdevs_sim_destroy(sim);
    }
}

/* Sets a cell in each of many tiles, and returns the allocations that this and a long rest took. */
static uint64_t pulse(struct setup *setup, pdevs_sim *sim) {
    uint64_t calls = setup->counter.calls;
    uint32_t ones[150 * 32] = {0};
    for (size_t i = 0; i < 150; i++) ones[32 * i] = 1;
    const pdevs_view view = {
        sizeof view, {{0}, {sizeof ones / sizeof *ones}}, .size = sizeof *ones, .data = ones};
    cr_assert(!pdevs_sim_write(sim, SPACE, &view) && !pdevs_sim_run(sim, pdevs_sim_time(sim) + 100, NULL));
    return setup->counter.calls - calls;
}

Test(cells_cost, tiles_are_soon_kept_between_pulses_and_freed_after_them) {
    struct setup setup = {.grid.extent = {1U << 20, 1U << 20},
                          .cell = {.time_advance = if_one, .internal = go_out},
                          .ticking = true};
    pdevs_sim *sim = start(&setup, alone);
    cr_expect_gt(pulse(&setup, sim), 150);
    for (int i = 0; i < 3; i++) pulse(&setup, sim);
    cr_expect_eq(pulse(&setup, sim), 0);
    cr_assert(!pdevs_sim_run(sim, pdevs_sim_time(sim) + 100, NULL));
    cr_expect_lt(setup.counter.live_bytes, setup.counter.peak_bytes / 10);
    pdevs_sim_destroy(sim);
}

Test(cells_cost, a_mark_that_the_host_moves_leaves_no_trail_with_or_without_instants) {
    for (int ticking = 0; ticking < 2; ticking++) {
        struct setup setup = {.grid.extent = {1U << 20, 1U << 20}, .ticking = ticking};
        pdevs_sim *sim = start(&setup, alone);
        for (uint64_t i = 0; i < 1000; i++) {
            uint32_t mark = 2;
            const pdevs_view view = {sizeof view, {{32 * i}, {1}}, .size = sizeof mark, .data = &mark};
            cr_assert(!pdevs_sim_write(sim, SPACE, &view) && !pdevs_sim_run(sim, (double)i + 1, NULL));
            mark = 0;
            cr_assert(!pdevs_sim_write(sim, SPACE, &view));
        }
        cr_expect_lt(setup.counter.peak_bytes, 2 * MEGABYTE);
        pdevs_sim_destroy(sim);
    }
}

/* Counts the cells that are asked, and wakes those in a corner. */
static double in_a_corner(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    uint32_t walls = 0;
    for (size_t slot = 0; slot < self->influencer_count; slot++)
        walls += *(const uint32_t *)pdevs_influencer(self, slot);
    pdevs_tally(context, 0, 1);
    return walls > 1 && context->time == 0 ? 1 : INFINITY;
}

Test(cells_cost, a_border_is_shown_to_each_cell_along_it_but_keeps_only_those_that_wake) {
    enum { SIDE = 10000 };
    for (size_t way = 0; way < WAYS; way++) {
        struct setup setup = {.grid = {.extent = {SIDE, SIDE}, .neighbourhood = PDEVS_VON_NEUMANN},
                              .cell = {.time_advance = in_a_corner, .time_advance_reads_influencers = true},
                              .def.border_state = &(uint32_t){1}};
        pdevs_stats stats = finish(start(&setup, ways[way]), INFINITY);
        cr_expect_eq(stats.internal, 4);
        cr_expect_eq(stats.tallies[0], 4 * (SIDE - 1) + 4);
        cr_expect_lt(setup.counter.peak_bytes, MEGABYTE);
    }
}

static void within_one_tile(void *user, const pdevs_message *message, pdevs_box *box) {
    (void)user;
    uint32_t i = *(const uint32_t *)message->data;
    *box = (pdevs_box){{i % 16, i / 16 % 16, i / 256}, {1, 1, 1}};
}

static void count_input(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                        pdevs_bag input) {
    (void)state, (void)self, (void)elapsed;
    pdevs_tally(context, 0, input.count);
}

static void add_work(void *work, const pdevs_span *span) {
    *(uint64_t *)work += span->work;
}

static uint64_t work_of_a_message(uint32_t messages) {
    uint64_t work = 0;
    struct setup setup = {
        .grid.extent = {256, 256, 256}, .cell.external = count_input, .def.locate = within_one_tile};
    pdevs_sim *sim =
        start(&setup, (pdevs_sim_def){.threads = 1, .timeline = add_work, .timeline_user = &work});
    for (uint32_t i = 0; i < messages; i++) cr_assert(!pdevs_sim_inject(sim, 1, 0, &i, sizeof i));
    cr_expect_eq(finish(sim, 1).tallies[0], messages);
    return work / messages;
}

/* Work includes each message that a cell looks at. */
Test(cells_cost, a_located_message_costs_the_same_among_many) {
    cr_expect_lt(work_of_a_message(4000), 2 * work_of_a_message(400));
}

static void read_all(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    uint64_t sum = 0;
    for (size_t slot = 0; slot < self->influencer_count; slot++)
        sum += *(const uint32_t *)pdevs_influencer(self, slot);
    pdevs_tally(context, 0, sum);
    pdevs_tally(context, 1, self->influencer_count - self->direct_count);
}

Test(cells_cost, a_wide_neighbourhood_is_read_without_calls) {
    static const struct {
        uint64_t extent[3];
        uint32_t radius;
        uint64_t reads;
    } cases[] = {{{3000}, 100, 3000ULL * 200},
                 {{70, 70}, 6, 70ULL * 70 * 168},
                 {{64, 64}, 20, 64ULL * 64 * 1680},
                 {{32, 16, 16}, 3, 32ULL * 16 * 16 * 342}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct setup setup = {.grid = {.wrap = {true, true, true}, .radius = cases[i].radius},
                              .cell = {.time_advance = if_one, .internal = read_all},
                              .def.default_state = &(uint32_t){1}};
        memcpy(setup.grid.extent, cases[i].extent, sizeof cases[i].extent);
        pdevs_stats stats = finish(start(&setup, alone), 1);
        cr_expect_eq(stats.tallies[0], cases[i].reads);
        cr_expect_lt(stats.tallies[1], cases[i].reads / 50, "case %zu", i);
    }
}

Test(cells_cost, a_checkpoint_of_a_thin_grid_is_hardly_more_than_its_states) {
    static const pdevs_box shapes[] = {
        {{0}, {9000, 1, 1}}, {{0}, {1, 9000, 1}}, {{0}, {3, 3000, 1}}, {{0}, {3, 3, 1000}}};
    for (size_t i = 0; i < WAYS * sizeof shapes / sizeof *shapes; i++) {
        struct setup setup = {.ones = shapes[i / WAYS]};
        memcpy(setup.grid.extent, setup.ones.extent, sizeof setup.ones.extent);
        pdevs_sim *sim = start(&setup, ways[i % WAYS]);
        char path[] = "cells-XXXXXX";
        struct stat file;
        close(mkstemp(path));
        cr_assert(!pdevs_sim_save(sim, path) && !stat(path, &file));
        cr_expect_lt(file.st_size, 9000 * 5, "case %zu", i);
        unlink(path);
        pdevs_sim_destroy(sim);
    }
}

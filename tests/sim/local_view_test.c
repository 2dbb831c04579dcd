/* A rank's own box of a cell space, and views of that box alone. */
#include "support/ranks.h"

#include <pdevs/cells.h>
#include <pdevs/state.h>
#include <pdevs/sweep.h>

#include <criterion/criterion.h>
#include <stdlib.h>

enum { WIDTH = 300, HEIGHT = 130, MAX_RANKS = 5 };

struct job {
    bool sweep;
    pdevs_box boxes[MAX_RANKS];
    pdevs_status statuses[MAX_RANKS];
    uint32_t local[MAX_RANKS][HEIGHT][WIDTH], whole[MAX_RANKS][HEIGHT][WIDTH];
};

static void number(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)user, (void)z;
    for (size_t i = 0; i < count; i++) ((uint32_t *)states)[i] = 1 + y * WIDTH + x + i;
}

static void never_run(pdevs_context *context, pdevs_block *block) {
    (void)block;
    pdevs_fail(context, "no step was asked for");
}

static pdevs_model *build(bool as_sweep) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {WIDTH, HEIGHT}};
    const pdevs_field_def field = {.name = "number", .size = 4, .shared = true};
    const pdevs_sweep_def sweep = {.struct_size = sizeof sweep,
                                   .grid = &grid,
                                   .state_size = 4,
                                   .fields = &field,
                                   .field_count = 1,
                                   .step = never_run};
    const pdevs_component_def cell = {.struct_size = sizeof cell, .state_size = 4};
    const pdevs_cells_def cells = {.struct_size = sizeof cells, .grid = &grid, .cell = &cell};
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    if (as_sweep) pdevs_add_sweep(model, PDEVS_NONE, "space", &sweep, NULL);
    if (!as_sweep) pdevs_add_cells(model, PDEVS_NONE, "space", &cells, NULL);
    pdevs_grid_generate(model, 0, NULL, number, NULL);
    return model;
}

/* Each rank reads its own box, writes it back doubled, and reads the whole. */
static pdevs_status trade(pdevs_sim *sim, struct job *job, uint32_t rank) {
    pdevs_status status = pdevs_sim_local_box(sim, 0, &job->boxes[rank]);
    if (status) return status;
    const pdevs_box box = job->boxes[rank];
    const pdevs_view own = {.struct_size = sizeof own,
                            .box = box,
                            .size = 4,
                            .data = &job->local[rank][box.origin[1]][box.origin[0]],
                            .stride = {0, 4 * WIDTH},
                            .local = true};
    const pdevs_view whole = {
        .struct_size = sizeof whole, .box.extent = {WIDTH, HEIGHT}, .size = 4, .data = job->whole[rank]};
    status = pdevs_sim_read(sim, 0, &own);
    for (int i = 0; i < WIDTH * HEIGHT; i++) job->local[rank][i / WIDTH][i % WIDTH] *= 2;
    if (!status) status = pdevs_sim_write(sim, 0, &own);
    return status ? status : pdevs_sim_read(sim, 0, &whole);
}

static void play(void *user, const pdevs_transport *transport) {
    struct job *job = user;
    pdevs_model *model = build(job->sweep);
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .transport = transport};
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_create(model, &def, &sim);
    job->statuses[transport->rank] = status ? status : trade(sim, job, transport->rank);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static void check(bool sweep, uint32_t ranks) {
    struct job *job = calloc(1, sizeof *job);
    cr_assert(job);
    job->sweep = sweep;
    run_ranks(ranks, play, job);
    for (uint32_t rank = 0; rank < ranks; rank++) cr_assert_eq(job->statuses[rank], PDEVS_OK);
    uint32_t wrong = 0;
    for (uint32_t i = 0; i < WIDTH * HEIGHT; i++) {
        uint32_t owners = 0;
        for (uint32_t rank = 0; rank < ranks; rank++) {
            owners += job->local[rank][i / WIDTH][i % WIDTH] != 0;
            wrong += job->whole[rank][i / WIDTH][i % WIDTH] != 2 * (i + 1);
        }
        wrong += owners != 1;
    }
    free(job);
    cr_expect_eq(wrong, 0, "%u faults on %u ranks", wrong, ranks);
}

Test(local_view, divides_a_sweep_among_the_ranks) {
    for (uint32_t ranks = 1; ranks <= MAX_RANKS; ranks++) check(true, ranks);
}

Test(local_view, divides_a_per_cell_space_among_the_ranks) {
    for (uint32_t ranks = 1; ranks <= MAX_RANKS; ranks++) check(false, ranks);
}

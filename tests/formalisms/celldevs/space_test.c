/* Whole spaces against a direct computation, by a rule that depends on the place of every neighbour. */
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <pdevs/celldevs.h>
#include <pdevs/checkpoint.h>
#include <pdevs/inspect.h>
#include <pdevs/state.h>

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define MOST_CELLS 64
#define BORDER 99
#define OFFSETS 5

static const pdevs_offset offsets[OFFSETS] = {{1, 0, 0}, {-2, 0, 0}, {0, 1, 0}, {1, -1, 0}, {0, 0, 1}};

static const pdevs_grid_def grids[] = {
    {sizeof(pdevs_grid_def), {5, 4, 3}, {false}, PDEVS_OFFSETS, 0, offsets, OFFSETS},
    {sizeof(pdevs_grid_def), {5, 4, 3}, {true, false, true}, PDEVS_OFFSETS, 0, offsets, OFFSETS},
    /* A cell is its own neighbour here, and has another one twice. */
    {sizeof(pdevs_grid_def), {2, 2, 1}, {true, true, true}, PDEVS_OFFSETS, 0, offsets, OFFSETS},
    {sizeof(pdevs_grid_def), {1, 1, 1}, {true, true, true}, PDEVS_OFFSETS, 0, offsets, OFFSETS},
};

typedef struct cell {
    uint64_t coming; /* the value */
    uint64_t now;
} cell;

static size_t cells_in(const pdevs_grid_def *grid) {
    return grid->extent[0] * grid->extent[1] * grid->extent[2];
}

static uint64_t rule(uint64_t own, const uint64_t *around) {
    for (size_t i = 0; i < OFFSETS; i++) own = own * 31 + around[i];
    return own;
}

static void local(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    (void)context;
    cell *self = state;
    self->now = self->coming;
    self->coming = rule(self->now, step->neighbours);
    step->announce_after = 1;
}

static void step_directly(const pdevs_grid_def *grid, uint64_t *values) {
    uint64_t next[MOST_CELLS];
    const int64_t extent[3] = {(int64_t)grid->extent[0], (int64_t)grid->extent[1], (int64_t)grid->extent[2]};
    for (int64_t i = 0; i < (int64_t)cells_in(grid); i++) {
        uint64_t around[OFFSETS];
        for (size_t n = 0; n < OFFSETS; n++) {
            int64_t at[3] = {i % extent[0] + offsets[n].x, i / extent[0] % extent[1] + offsets[n].y,
                             i / extent[0] / extent[1] + offsets[n].z};
            bool inside = true;
            for (size_t axis = 0; axis < 3; axis++) {
                if (grid->wrap[axis]) at[axis] = (at[axis] + 2 * extent[axis]) % extent[axis];
                inside &= at[axis] >= 0 && at[axis] < extent[axis];
            }
            around[n] = inside ? values[(at[2] * extent[1] + at[1]) * extent[0] + at[0]] : BORDER;
        }
        next[i] = rule(values[i], around);
    }
    memcpy(values, next, cells_in(grid) * sizeof *values);
}

static void number_cells(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    const pdevs_grid_def *grid = user;
    for (size_t i = 0; i < count; i++)
        ((cell *)states)[i].coming += (z * grid->extent[1] + y) * grid->extent[0] + x + i;
}

static pdevs_model *build(const pdevs_grid_def *grid, uint32_t queue_length,
                          const pdevs_allocator *allocator) {
    pdevs_celldevs_def def = {.struct_size = sizeof def,
                              .grid = grid,
                              .state_size = sizeof(cell),
                              .value_size = sizeof(uint64_t),
                              .default_state = &(cell){1000, 0},
                              .border_state = &(cell){BORDER, 0},
                              .queue_length = queue_length,
                              .local = local};
    pdevs_model *model = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), allocator}, &model);
    pdevs_add_celldevs(model, PDEVS_NONE, "space", &def, NULL);
    pdevs_grid_generate(model, 0, NULL, number_cells, (void *)grid);
    pdevs_grid_fill(model, 0, &(pdevs_box){.extent = {1}}, &(cell){7, 0});
    return model;
}

static void start_directly(const pdevs_grid_def *grid, uint64_t *values, int steps) {
    for (size_t i = 0; i < MOST_CELLS; i++) values[i] = i ? 1000 + i : 7;
    while (steps--) step_directly(grid, values);
}

static pdevs_view view_of(const pdevs_grid_def *grid, size_t offset, uint64_t *values) {
    return (pdevs_view){.struct_size = sizeof(pdevs_view),
                        .box.extent = {grid->extent[0], grid->extent[1], grid->extent[2]},
                        .offset = offset,
                        .size = sizeof *values,
                        .data = values};
}

static bool holds(pdevs_sim *sim, const pdevs_grid_def *grid, const uint64_t *expected) {
    uint64_t values[MOST_CELLS] = {0};
    pdevs_view view = view_of(grid, offsetof(cell, now), values);
    return pdevs_sim_read(sim, 0, &view) == PDEVS_OK &&
           memcmp(values, expected, cells_in(grid) * sizeof *values) == 0;
}

static int count_cells(void *user, const pdevs_box *box) {
    *(uint64_t *)user += box->extent[0] * box->extent[1] * box->extent[2];
    return 0;
}

/* Runs, has the host overwrite every value, and runs on. */
static pdevs_status exercise(pdevs_model *model, const pdevs_grid_def *grid, const pdevs_sim_def *options,
                             bool *right) {
    uint64_t values[MOST_CELLS], stored = 0;
    start_directly(grid, values, 6);
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_create(model, options, &sim);
    if (!status) status = pdevs_sim_run(sim, 6.5, NULL);
    *right = !status && holds(sim, grid, values);
    for (size_t i = 0; i < MOST_CELLS; i++) values[i] = 5 * i;
    pdevs_view view = view_of(grid, offsetof(cell, coming), values);
    if (!status) status = pdevs_sim_write(sim, 0, &view);
    if (!status) status = pdevs_sim_run(sim, 8.5, NULL);
    if (!status) status = pdevs_sim_stored_boxes(sim, 0, count_cells, &stored);
    step_directly(grid, values);
    step_directly(grid, values);
    *right = *right && !status && holds(sim, grid, values) && stored == cells_in(grid);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

Test(celldevs, agrees_with_a_direct_computation) {
    static const pdevs_sim_def ways[] = {
        {.struct_size = sizeof(pdevs_sim_def), .threads = 1},
        {.struct_size = sizeof(pdevs_sim_def), .threads = 3, .force_parallel = true},
        {.struct_size = sizeof(pdevs_sim_def), .threads = 7, .force_parallel = true, .checked = true},
        {.struct_size = sizeof(pdevs_sim_def), .simulator = PDEVS_FLAT},
        {.struct_size = sizeof(pdevs_sim_def), .simulator = PDEVS_HIERARCHICAL},
    };
    for (size_t g = 0; g < COUNT(grids); g++) {
        for (size_t i = 0; i < 2 * COUNT(ways); i++) {
            bool right = false;
            cr_assert_eq(exercise(build(&grids[g], i % 2, NULL), &grids[g], &ways[i / 2], &right), PDEVS_OK);
            cr_expect(right, "grid %zu, way %zu", g, i);
        }
    }
}

static void on_rank(void *user, const pdevs_transport *transport) {
    pdevs_sim_def options = {.struct_size = sizeof options, .threads = 1, .transport = transport};
    exercise(build(&grids[1], 1, NULL), &grids[1], &options, (bool *)user + transport->rank);
}

Test(celldevs, ranks_agree_with_a_direct_computation) {
    bool right[3] = {false};
    run_ranks(COUNT(right), on_rank, right);
    cr_expect(right[0] && right[1] && right[2]);
}

static pdevs_status with_allocator(void *user, const pdevs_allocator *allocator) {
    (void)user;
    bool right = false;
    pdevs_status status =
        exercise(build(&grids[2], 0, allocator), &grids[2],
                 &(pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = 1}, &right);
    cr_expect(status || right);
    return status;
}

Test(celldevs, survives_any_failed_allocation) {
    cr_expect_gt(fail_each_allocation(with_allocator, NULL), 10);
}

Test(celldevs, a_checkpoint_keeps_the_values_on_their_way) {
    char path[] = "/tmp/pdevs-celldevs-XXXXXX";
    cr_assert_eq(close(mkstemp(path)), 0);
    pdevs_model *model = build(&grids[1], 0, NULL), *other = build(&grids[1], 2, NULL);
    pdevs_sim *sim = NULL;
    pdevs_sim_create(model, NULL, &sim);
    pdevs_sim_run(sim, 2.5, NULL);
    cr_assert_eq(pdevs_sim_save(sim, path), PDEVS_OK, "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    cr_expect_eq(pdevs_sim_restore(other, NULL, path, &sim), PDEVS_ERROR_CHECKPOINT);
    pdevs_sim_destroy(sim);
    pdevs_sim_restore(
        model, &(pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = 3, .force_parallel = true},
        path, &sim);
    pdevs_sim_run(sim, 5, NULL);
    uint64_t values[MOST_CELLS];
    start_directly(&grids[1], values, 5);
    cr_expect(holds(sim, &grids[1], values), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    pdevs_model_destroy(other);
    unlink(path);
}

Test(celldevs, cells_are_atomics_named_by_their_place) {
    pdevs_model *model = build(&grids[0], 0, NULL);
    pdevs_node_info info = {.struct_size = sizeof info};
    char path[64];
    pdevs_model_node(model, 1 + 33, &info);
    pdevs_model_path(model, 1 + 33, PDEVS_NO_INDEX, path, sizeof path);
    cr_expect_eq(pdevs_model_node_count(model), 1 + 60);
    cr_expect(info.kind == PDEVS_NODE_ATOMIC && info.inputs.count == OFFSETS);
    cr_expect_str_eq(path, "space[3,2,1]");
    pdevs_model_destroy(model);
}

Test(celldevs, bad_definitions_are_refused) {
    static const pdevs_grid_def vast = {.struct_size = sizeof vast, .extent = {1 << 20, 1 << 20}};
    static const pdevs_grid_def wide = {.struct_size = sizeof wide, .extent = {10000, 10000}};
    static const struct {
        pdevs_celldevs_def def;
        const char *message;
    } cases[] = {
        {{.grid = grids, .state_size = 8}, "needs a local function"},
        {{.grid = grids, .local = local}, "state_size is 0"},
        {{.state_size = 8, .local = local}, "bad grid definition"},
        {{.grid = grids, .state_size = 8, .value_size = 9, .local = local}, "value_size"},
        {{.grid = grids, .state_size = 8, .delay = 3, .local = local}, "unknown kind"},
        {{.grid = grids,
          .state_size = 8,
          .delay = PDEVS_CELLDEVS_INERTIAL,
          .queue_length = 2,
          .local = local},
         "holds one value"},
        {{.grid = grids, .state_size = 8, .queue_length = 70000, .local = local}, "65536"},
        {{.grid = &vast, .state_size = 8, .local = local}, "do not fit in one model"},
        {{.grid = &wide, .state_size = 1 << 20, .local = local}, "do not fit in memory"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        pdevs_celldevs_def def = cases[i].def;
        def.struct_size = sizeof def;
        pdevs_model *model = NULL;
        pdevs_id id = 0;
        pdevs_model_create(NULL, &model);
        cr_expect_neq(pdevs_add_celldevs(model, PDEVS_NONE, NULL, &def, &id), PDEVS_OK);
        cr_expect(id == PDEVS_NONE && strstr(pdevs_model_error(model), cases[i].message), "%s",
                  pdevs_model_error(model));
        pdevs_model_destroy(model);
    }
}

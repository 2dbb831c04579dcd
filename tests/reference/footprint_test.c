/* What agreement cannot show, since simulators may agree in wasting: the bytes of random thin spaces, in
 * memory and in a checkpoint. */
#include "reference/scenario.h"
#include "support/allocator.h"

#include <criterion/criterion.h>
#include <math.h>
#include <pdevs/pdevs.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEEDS 24

struct rod {
    bool sweep;
    pdevs_simulator simulator;
    struct geometry geometry; /* with a few cells along each axis */
    uint64_t dimensions;
};

static struct rod *roll_rod(struct rod *rod, uint64_t seed) {
    struct dice dice = {seed};
    struct actor actor = {0};
    pdevs_grid_def *grid = &rod->geometry.def;
    do roll_geometry(&dice, &actor, &rod->geometry, 100);
    while (!grid->extent[1] || rod->geometry.count > 30 || grid->neighbourhood == PDEVS_OFFSETS);
    rod->sweep = seed % 2;
    rod->simulator = seed / 2 % 3 ? PDEVS_DECENTRALISED : PDEVS_FLAT;
    rod->dimensions = grid->extent[2] ? 3 : 2;
    for (uint64_t axis = 0; axis < rod->dimensions; axis++) grid->extent[axis] = 1 + roll(&dice, 3);
    return rod;
}

static void copy(pdevs_context *context, pdevs_block *block) {
    (void)context;
    for (int32_t z = 0; z < block->depth; z++) {
        for (int32_t y = 0; y < block->height; y++) {
            ptrdiff_t row = y * block->stride_y + z * block->stride_z;
            memcpy((uint32_t *)block->after[0] + row, (const uint32_t *)block->before[0] + row,
                   (size_t)block->width * sizeof(uint32_t));
        }
    }
}

static double never(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state, (void)self;
    return INFINITY;
}

/* Runs a space in which nothing happens, although its border is not the default. */
static pdevs_sim *run_rod(const struct rod *rod, const pdevs_grid_def *grid, uint32_t fill,
                          const pdevs_allocator *allocator) {
    const uint32_t border = 7;
    const pdevs_sweep_def sweep = {.struct_size = sizeof sweep,
                                   .grid = grid,
                                   .state_size = sizeof fill,
                                   .fields = &(pdevs_field_def){"all", 0, sizeof fill, true},
                                   .field_count = 1,
                                   .border_state = &border,
                                   .step = copy};
    const pdevs_component_def cell = {.struct_size = sizeof cell,
                                      .state_size = sizeof fill,
                                      .time_advance = never,
                                      .time_advance_reads_influencers = true};
    const pdevs_cells_def cells = {
        .struct_size = sizeof cells, .grid = grid, .cell = &cell, .border_state = &border};
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .simulator = rod->simulator};
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), allocator}, &model);
    if (rod->sweep) {
        pdevs_add_sweep(model, PDEVS_NONE, NULL, &sweep, NULL);
    } else {
        pdevs_add_cells(model, PDEVS_NONE, NULL, &cells, NULL);
    }
    pdevs_grid_fill(model, 0, NULL, &fill);
    cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, 2, NULL), "%s",
              pdevs_sim_error(sim));
    pdevs_model_destroy(model);
    return sim;
}

static uint64_t peak_bytes(const struct rod *rod, uint64_t long_axis, uint64_t length) {
    pdevs_grid_def grid = rod->geometry.def;
    grid.extent[long_axis] = length;
    grid.wrap[(long_axis + 1) % rod->dimensions] = false;
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    pdevs_sim_destroy(run_rod(rod, &grid, 0, &counter.allocator));
    return counter.peak_bytes;
}

Test(footprint, a_longer_border_takes_no_more_memory) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct rod rod;
        uint64_t long_axis = mix(seed) % roll_rod(&rod, seed)->dimensions;
        /* The engine holds some dozens of a sweep's tiles at a time. */
        uint64_t length = rod.sweep && rod.simulator != PDEVS_FLAT ? 270000 : 2000;
        cr_expect_lt(peak_bytes(&rod, long_axis, 3 * length), peak_bytes(&rod, long_axis, length) * 3 / 2,
                     "seed %d", (int)seed);
    }
}

Test(footprint, a_checkpoint_is_hardly_more_than_its_states_along_any_axis) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct rod rod;
        roll_rod(&rod, seed);
        for (uint64_t long_axis = 0; long_axis < rod.dimensions; long_axis++) {
            pdevs_grid_def grid = rod.geometry.def;
            grid.extent[long_axis] = 3000;
            pdevs_sim *sim = run_rod(&rod, &grid, 1, NULL);
            char path[] = "/tmp/pdevs-footprint-XXXXXX";
            struct stat file;
            close(mkstemp(path));
            cr_assert(!pdevs_sim_save(sim, path) && !stat(path, &file));
            uint64_t cells = grid.extent[0] * grid.extent[1] * (rod.dimensions == 3 ? grid.extent[2] : 1);
            cr_expect_lt((uint64_t)file.st_size, cells * sizeof(uint32_t) * 3 / 2, "seed %d, axis %d",
                         (int)seed, (int)long_axis);
            unlink(path);
            pdevs_sim_destroy(sim);
        }
    }
}

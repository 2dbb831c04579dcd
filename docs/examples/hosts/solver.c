/* An OpenMP heat solver that lends its threads to pdevs and trades a field with a cell space at every step.
 *
 * The solver conducts heat through an insulated plate. The cell space burns the fuel on it: it is told the
 * temperatures, and answers with the heat released. */
#include <pdevs/state.h>
#include <pdevs/sweep.h>

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIZE = 192, STEPS = 120, FUEL = 4 };
static const double IGNITION = 100, HEAT_OF_FUEL = 90, SPARK = 1000;

/* The model. */

struct cell {
    double temperature, released;
    int32_t burnt;
};

enum { TEMPERATURE, RELEASED, BURNT };

static void burn(pdevs_context *context, pdevs_block *block) {
    const double *temperature = block->before[TEMPERATURE];
    double *released = block->after[RELEASED];
    int32_t *burnt = block->after[BURNT];
    for (int32_t y = 0; y < block->height; y++) {
        for (int32_t x = 0; x < block->width; x++) {
            ptrdiff_t i = x + y * block->stride_y;
            bool burns = temperature[i] >= IGNITION && burnt[i] < FUEL;
            released[i] = burns ? HEAT_OF_FUEL : 0;
            if (!burns) continue;
            burnt[i]++;
            pdevs_tally(context, 0, 1);
            pdevs_bounds_add(&block->active, x, y, 0);
        }
    }
}

static pdevs_model *build_model(pdevs_id *space) {
    const pdevs_field_def fields[] = {
        [TEMPERATURE] = {"temperature", offsetof(struct cell, temperature), sizeof(double), false},
        [RELEASED] = {"released", offsetof(struct cell, released), sizeof(double), false},
        [BURNT] = {"burnt", offsetof(struct cell, burnt), sizeof(int32_t), false},
    };
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {SIZE, SIZE}};
    const pdevs_sweep_def def = {.struct_size = sizeof def,
                                 .grid = &grid,
                                 .state_size = sizeof(struct cell),
                                 .fields = fields,
                                 .field_count = 3,
                                 .step = burn};
    pdevs_model *model;
    pdevs_model_create(NULL, &model);
    pdevs_add_sweep(model, PDEVS_NONE, "fuel", &def, space);
    return model;
}

/* The host. Its arrays have a rim of ghost cells, which the views' strides step over. */

typedef double plate[SIZE + 2][SIZE + 2];

static void lend_threads(void *user, uint32_t count, void (*task)(void *, uint32_t), void *argument) {
    (void)user;
#pragma omp parallel for schedule(static, 1)
    for (uint32_t i = 0; i < count; i++) task(argument, i);
}

static void conduct(plate heat, plate source, plate next) {
    for (int i = 1; i <= SIZE; i++) {
        heat[0][i] = heat[1][i];
        heat[SIZE + 1][i] = heat[SIZE][i];
        heat[i][0] = heat[i][1];
        heat[i][SIZE + 1] = heat[i][SIZE];
    }
#pragma omp parallel for
    for (int y = 1; y <= SIZE; y++) {
        for (int x = 1; x <= SIZE; x++) {
            double around = heat[y - 1][x] + heat[y + 1][x] + heat[y][x - 1] + heat[y][x + 1];
            next[y][x] = 0.2 * (heat[y][x] + around) + source[y][x];
        }
    }
}

static pdevs_view view_of(plate array, size_t field_offset) {
    return (pdevs_view){.struct_size = sizeof(pdevs_view),
                        .box = {.extent = {SIZE, SIZE}},
                        .offset = field_offset,
                        .size = sizeof(double),
                        .data = &array[1][1],
                        .stride = {sizeof(double), sizeof array[0]}};
}

static pdevs_status solve(pdevs_sim *sim, pdevs_id space, double *total_heat) {
    static plate heat[2], source;
    heat[0][SIZE / 2][SIZE / 2] = SPARK;
    for (int step = 0; step < STEPS; step++) {
        const pdevs_view in = view_of(heat[step % 2], offsetof(struct cell, temperature));
        const pdevs_view out = view_of(source, offsetof(struct cell, released));
        pdevs_status status = pdevs_sim_write(sim, space, &in);
        if (!status) status = pdevs_sim_run(sim, step + 1, NULL);
        if (!status) status = pdevs_sim_read(sim, space, &out);
        if (status) return status;
        conduct(heat[step % 2], source, heat[(step + 1) % 2]);
    }
    for (int y = 1; y <= SIZE; y++)
        for (int x = 1; x <= SIZE; x++) *total_heat += heat[STEPS % 2][y][x];
    return PDEVS_OK;
}

int main(void) {
    const pdevs_pool_def lent = {
        .struct_size = sizeof lent, .threads = (uint32_t)omp_get_max_threads(), .execute = lend_threads};
    pdevs_pool *pool;
    if (pdevs_pool_create(&lent, &pool)) {
        fprintf(stderr, "%s\n", pdevs_pool_error(pool));
        pdevs_pool_destroy(pool);
        return EXIT_FAILURE;
    }
    pdevs_id space = PDEVS_NONE;
    pdevs_model *model = build_model(&space);
    const pdevs_sim_def def = {.struct_size = sizeof def, .pool = pool};
    pdevs_sim *sim;
    pdevs_stats stats = {.struct_size = sizeof stats};
    double heat = 0;
    bool failed =
        pdevs_sim_create(model, &def, &sim) || solve(sim, space, &heat) || pdevs_sim_stats(sim, &stats);
    if (failed) {
        fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    } else {
        double burnt = (double)stats.tallies[0];
        printf("fuel burnt: %.0f\nheat on the plate: %.0f\n", burnt, heat);
        printf("heat unaccounted for: %.0f\n", fabs(heat - SPARK - burnt * HEAT_OF_FUEL));
    }
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    pdevs_pool_destroy(pool);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* The wave as a sweep in three dimensions, in which every cell is always active. */
#include "cases/wave.h"

#include "cases/cases.h"

#include <pdevs/simd.h>
#include <pdevs/sweep.h>

#include <stdlib.h>

enum { U, VELOCITY, FIELDS };
enum { LANES = 16 };

typedef struct cell {
    float u, velocity;
} cell;

static inline __attribute__((always_inline)) void step(pdevs_block *block) {
    ptrdiff_t width = (ptrdiff_t)(block->width + LANES - 1) / LANES * LANES;
    for (int32_t z = 0; z < block->depth; z++) {
        for (int32_t y = 0; y < block->height; y++) {
            ptrdiff_t row = y * block->stride_y + z * block->stride_z;
            wave_step_row(width, block->stride_y, block->stride_z, (const float *)block->before[U] + row,
                          (float *)block->after[VELOCITY] + row, (float *)block->after[U] + row);
        }
    }
    block->active = block->changed = (pdevs_bounds){.high = {block->width, block->height, block->depth}};
    block->transitions = (uint64_t)block->width * (uint64_t)block->height * (uint64_t)block->depth;
}

static void step_portable(pdevs_context *context, pdevs_block *block) {
    (void)context;
    step(block);
}

PDEVS_TARGET_AVX2 static void step_avx2(pdevs_context *context, pdevs_block *block) {
    (void)context;
    step(block);
}

PDEVS_TARGET_AVX512 static void step_avx512(pdevs_context *context, pdevs_block *block) {
    (void)context;
    step(block);
}

static void generate(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    uint64_t size = ((const workload *)user)->size;
    for (size_t i = 0; i < count; i++) ((cell *)states)[i].u = wave_start((z * size + y) * size + x + i);
}

static bool build(pdevs_app *app) {
    static const pdevs_field_def fields[FIELDS] = {
        [U] = {"u", offsetof(cell, u), sizeof(float), true},
        [VELOCITY] = {"velocity", offsetof(cell, velocity), sizeof(float), false}};
    static pdevs_sweep_fn *const steps[] = {[PDEVS_SIMD_PORTABLE] = step_portable,
                                            [PDEVS_SIMD_AVX2] = step_avx2,
                                            [PDEVS_SIMD_AVX512] = step_avx512};
    uint64_t size = ((const workload *)app->data)->size;
    pdevs_grid_def grid = {sizeof grid, {size, size, size}, .neighbourhood = PDEVS_VON_NEUMANN};
    pdevs_sweep_def def = {.struct_size = sizeof def,
                           .grid = &grid,
                           .state_size = sizeof(cell),
                           .fields = fields,
                           .field_count = FIELDS,
                           .lanes = LANES,
                           .restless = true,
                           .step = steps[pdevs_simd_choose(PDEVS_SIMD_BEST)],
                           .may_run_ahead = true};
    pdevs_add_sweep(app->model, PDEVS_NONE, "wave", &def, NULL);
    pdevs_grid_generate(app->model, 0, NULL, generate, app->data);
    return true;
}

static bool report(pdevs_app *app) {
    uint64_t size = ((const workload *)app->data)->size;
    float *plane = malloc(size * size * sizeof *plane);
    if (!plane) return pdevs_app_fail(app, "out of memory");
    bool ok = true;
    for (uint64_t z = 0; ok && z < size; z++) {
        pdevs_view view = {
            sizeof view, {{0, 0, z}, {size, size, 1}}, offsetof(cell, u), sizeof *plane, .data = plane};
        ok = pdevs_app_check(app, pdevs_sim_read(app->sim, 0, &view));
        if (ok) app->digest += wave_digest(z * size * size, plane, size * size);
    }
    free(plane);
    return ok;
}

const pdevs_app_def bench_wave = {
    .struct_size = sizeof(pdevs_app_def),
    .data_size = sizeof(workload),
    .name = "wave",
    .build = build,
    .report = report,
    .no_seed = true,
    .own_digest = true,
};

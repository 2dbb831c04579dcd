/* A fault on one rank ends the run on all, with the message that one process would give. */
#include "mpi/expect.h"
#include "mpi/launch.h"

#include <pdevs/atomic.h>
#include <pdevs/sim.h>
#include <pdevs/sweep.h>

#include <string.h>

enum { NODES = 12, SIDE = 600 };

static double tick(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

static void fail_if_chosen(pdevs_context *context, void *state) {
    (void)state;
    if (context->time == 3 && context->node == *(const uint32_t *)context->user + 1)
        pdevs_fail(context, "worn out");
}

static void build_network(pdevs_model *model, uint32_t *chosen) {
    const pdevs_atomic_def def = {
        .struct_size = sizeof def, .time_advance = tick, .internal = fail_if_chosen, .user = chosen};
    pdevs_type type = 0;
    pdevs_add_coupled(model, PDEVS_NONE, "top", NULL, NULL);
    pdevs_define_atomic(model, &def, &type);
    for (int i = 0; i < NODES; i++) pdevs_add_atomic(model, 0, NULL, type, NULL, NULL);
}

static void fail_in_chosen_cell(pdevs_context *context, pdevs_block *block) {
    int64_t at = (int64_t) * (const uint32_t *)context->user * (SIDE / NODES);
    int32_t x = (int32_t)(at - (int64_t)block->origin[0]), y = (int32_t)(at - (int64_t)block->origin[1]);
    for (int32_t row = 0; row < block->height; row++)
        memset((char *)block->after[0] + row * block->stride_y, 1, (size_t)block->width);
    pdevs_bounds_add(&block->changed, 0, 0, 0);
    pdevs_bounds_add(&block->changed, block->width - 1, block->height - 1, 0);
    if (context->time == 3 && x >= 0 && x < block->width && y >= 0 && y < block->height)
        pdevs_fail(pdevs_block_cell(context, block, x, y, 0), "worn out");
}

static void build_space(pdevs_model *model, uint32_t *chosen) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {SIDE, SIDE}};
    const pdevs_sweep_def def = {.struct_size = sizeof def,
                                 .grid = &grid,
                                 .state_size = 1,
                                 .fields = &(pdevs_field_def){"on", 0, 1, true},
                                 .field_count = 1,
                                 .restless = true,
                                 .step = fail_in_chosen_cell,
                                 .user = chosen};
    pdevs_add_sweep(model, PDEVS_NONE, "top", &def, NULL);
}

static pdevs_sim *run_to_failure(pdevs_model *model, const pdevs_transport *transport) {
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 2, .transport = transport};
    pdevs_sim *sim;
    EXPECT(!pdevs_sim_create(model, &def, &sim));
    EXPECT(pdevs_sim_run(sim, 10, NULL) == PDEVS_ERROR_CALLBACK && strstr(pdevs_sim_error(sim), "worn out"));
    return sim;
}

static int fail_everywhere_in_turn(int argc, char **argv, const pdevs_transport *transport) {
    (void)argc, (void)argv;
    for (uint32_t i = 0; i < 2 * NODES; i++) {
        uint32_t chosen = i / 2;
        pdevs_model *model;
        pdevs_model_create(NULL, &model);
        (i % 2 ? build_space : build_network)(model, &chosen);
        pdevs_sim *alone = run_to_failure(model, NULL), *together = run_to_failure(model, transport);
        EXPECT(!strcmp(pdevs_sim_error(alone), pdevs_sim_error(together)));
        pdevs_sim_destroy(alone);
        pdevs_sim_destroy(together);
        pdevs_model_destroy(model);
    }
    return 0;
}

int main(int argc, char **argv) {
    return launch_ranks(argc, argv, fail_everywhere_in_turn);
}

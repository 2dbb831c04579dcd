/* The simulators share the clock, calls and inputs of a sweep, so their agreement says nothing of those. Here
 * each is held to values worked out from pdevs/sweep.h and from the generator's definition. */
#include "base/philox.h"

#include <pdevs/state.h>
#include <pdevs/sweep.h>

#include <criterion/criterion.h>
#include <math.h>
#include <string.h>

enum { WIDTH = 5, HEIGHT = 3, PASSES = 3, SEED = 11 };

struct cell {
    uint64_t draw;
    double time;
    uint64_t passes_left, heard;
};

struct probe {
    uint32_t failing_pass;
    uint32_t passes_seen; /* a bit for each; the simulations have one thread */
};

static void step(pdevs_context *context, pdevs_block *block) {
    struct probe *probe = context->user;
    probe->passes_seen |= 1U << block->pass;
    for (int32_t y = 0; y < block->height; y++) {
        for (int32_t x = 0; x < block->width; x++) {
            struct cell *cell = (struct cell *)block->after[0] + x + y * block->stride_y;
            if (!cell->passes_left) continue;
            cell->draw = pdevs_random_bits(pdevs_block_cell(context, block, x, y, 0));
            cell->time = context->time;
            if (block->pass == probe->failing_pass) pdevs_fail(context, "planted");
            if (--cell->passes_left) pdevs_bounds_add(&block->active, x, y, 0);
        }
    }
}

static void locate(void *user, const pdevs_message *message, pdevs_box *box) {
    (void)user;
    memcpy(box, message->data, sizeof *box);
}

static void hear(pdevs_context *context, void *state, const pdevs_message *message) {
    (void)message;
    ((struct cell *)state)->heard += 100 + context->index;
}

/* The cell at (3, 1) steps for two ticks. */
static pdevs_sim *start(pdevs_simulator simulator, struct probe *probe) {
    static const pdevs_field_def fields[] = {{"all", 0, sizeof(struct cell), false}};
    static const pdevs_port_def inputs[] = {{"box", sizeof(pdevs_box)}};
    pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {WIDTH, HEIGHT}};
    pdevs_sweep_def def = {.struct_size = sizeof def,
                           .grid = &grid,
                           .state_size = sizeof(struct cell),
                           .fields = fields,
                           .field_count = 1,
                           .period = 0.1,
                           .passes = PASSES,
                           .step = step,
                           .inputs = PDEVS_PORTS(inputs),
                           .locate = locate,
                           .external = hear,
                           .user = probe};
    pdevs_model *model;
    pdevs_sim *sim;
    pdevs_model_create(NULL, &model);
    pdevs_add_sweep(model, PDEVS_NONE, "probe", &def, NULL);
    pdevs_grid_fill(model, 0, &(pdevs_box){{3, 1}, {1, 1}}, &(struct cell){.passes_left = 2 * PASSES});
    pdevs_sim_def options = {
        .struct_size = sizeof options, .threads = 1, .simulator = simulator, .seed = SEED};
    cr_assert_eq(pdevs_sim_create(model, &options, &sim), PDEVS_OK, "%s", pdevs_sim_error(sim));
    pdevs_model_destroy(model);
    return sim;
}

static void read_cells(pdevs_sim *sim, struct cell *cells) {
    pdevs_view view = {
        .struct_size = sizeof view, .box = {{0}, {WIDTH, HEIGHT}}, .size = sizeof *cells, .data = cells};
    cr_assert_eq(pdevs_sim_read(sim, 0, &view), PDEVS_OK);
}

#define EACH_SIMULATOR(simulator)                                                                            \
    for (pdevs_simulator simulator = PDEVS_DECENTRALISED; simulator <= PDEVS_HIERARCHICAL; simulator++)

Test(sweep_shared, a_cell_draws_by_its_index_time_and_pass) {
    double time = 2 * 0.1;
    uint64_t counter[4] = {(uint64_t)(PASSES - 1) << 32, 0, 0, WIDTH + 3};
    memcpy(&counter[2], &time, sizeof time);
    philox(counter, SEED, (uint64_t)2 << 32);
    EACH_SIMULATOR(simulator) {
        pdevs_sim *sim = start(simulator, &(struct probe){.failing_pass = PASSES});
        struct cell cells[WIDTH * HEIGHT];
        cr_assert_eq(pdevs_sim_run(sim, INFINITY, NULL), PDEVS_OK);
        read_cells(sim, cells);
        cr_expect(cells[WIDTH + 3].draw == counter[0] && cells[WIDTH + 3].time == time);
        pdevs_sim_destroy(sim);
    }
}

Test(sweep_shared, input_wakes_it_for_the_least_multiple_of_the_period_that_is_later) {
    struct probe probe = {.failing_pass = PASSES};
    EACH_SIMULATOR(simulator) {
        pdevs_sim *sim = start(simulator, &probe);
        for (int tick = 3; tick < 600; tick += 3) {
            double exact = tick * 0.1, time = tick % 2 ? exact : nextafter(exact, 0);
            pdevs_sim_inject(sim, time, 0, &(pdevs_box){{0}, {1}}, sizeof(pdevs_box));
            cr_assert_eq(pdevs_sim_run(sim, time, NULL), PDEVS_OK);
            cr_assert_eq(pdevs_sim_next_time(sim), (tick + tick % 2) * 0.1, "tick %d", tick);
        }
        pdevs_sim_destroy(sim);
    }
}

Test(sweep_shared, a_located_box_is_cut_to_the_grid) {
    static const pdevs_box boxes[] = {
        {{3, 1}, {UINT64_MAX, 9}}, {{0, 2}, {1}}, {{WIDTH}, {1}}, {{1, 1}, {0, 1}}, {{0, 0, 1}, {1, 1, 1}}};
    static const uint64_t heard[WIDTH * HEIGHT] = {[8] = 108, [9] = 109, [10] = 110, [13] = 113, [14] = 114};
    EACH_SIMULATOR(simulator) {
        pdevs_sim *sim = start(simulator, &(struct probe){.failing_pass = PASSES});
        for (size_t i = 0; i < sizeof boxes / sizeof *boxes; i++)
            pdevs_sim_inject(sim, 0, 0, &boxes[i], sizeof *boxes);
        struct cell cells[WIDTH * HEIGHT];
        cr_assert_eq(pdevs_sim_run(sim, 0, NULL), PDEVS_OK);
        read_cells(sim, cells);
        for (int i = 0; i < WIDTH * HEIGHT; i++) cr_expect_eq(cells[i].heard, heard[i], "cell %d", i);
        pdevs_sim_destroy(sim);
    }
}

Test(sweep_shared, no_pass_follows_one_that_failed) {
    EACH_SIMULATOR(simulator) {
        struct probe probe = {.failing_pass = 1};
        pdevs_sim *sim = start(simulator, &probe);
        cr_expect_eq(pdevs_sim_run(sim, 1, NULL), PDEVS_ERROR_CALLBACK);
        cr_expect_str_eq(pdevs_sim_error(sim), "probe[3,1] at time 0.1: planted");
        cr_expect_eq(probe.passes_seen, 3);
        pdevs_sim_destroy(sim);
    }
}

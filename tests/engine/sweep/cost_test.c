/* What a sweep costs, by counting: memory, allocations, and each worker's share of the work. */
#include "fixtures/ripple.h"
#include "models/life/life.h"
#include "support/allocator.h"

#include <criterion/criterion.h>

static pdevs_status play_ripples(void *expected, const pdevs_allocator *allocator) {
    struct ripple ripple = ripple_plane(260, 34);
    ripple.allocator = allocator;
    uint64_t digest = ripple_digest(&ripple, (pdevs_sim_def){.threads = 1});
    cr_assert(!digest || digest == *(const uint64_t *)expected);
    return digest ? PDEVS_OK : PDEVS_ERROR_MEMORY;
}

Test(sweep_cost, survives_the_failure_of_each_allocation) {
    struct ripple ripple = ripple_plane(260, 34);
    uint64_t expected = ripple_digest(&ripple, (pdevs_sim_def){.threads = 1});
    cr_assert_neq(expected, 0);
    fail_each_allocation(play_ripples, &expected);
}

static int count_cells(void *cells, const pdevs_box *box) {
    *(uint64_t *)cells += box->extent[0] * box->extent[1];
    return 0;
}

Test(sweep_cost, a_glider_on_a_vast_grid_reuses_a_few_tiles) {
    enum { START = 1 << 20, WARM = 2 * 4 * 2048, END = 2 * WARM };
    const struct life_run glider[] = {
        {START + 1, START, 1}, {START + 2, START + 1, 1}, {START, START + 2, 3}};
    const struct life life = {1U << 30, 1U << 30, {0}, 1 << 3, 3 << 2, .runs = glider, .run_count = 3};
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_id space = 0;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &counter.allocator}, &model);
    life_sweep.build(model, &life, &space);
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1};
    cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, WARM, NULL), "%s",
              pdevs_sim_error(sim));
    uint64_t calls = counter.calls;
    cr_assert(!pdevs_sim_run(sim, END, NULL));
    cr_expect_eq(counter.calls, calls);
    cr_expect_lt(counter.peak_bytes, 4 << 20);

    uint8_t alive[9];
    uint64_t stored = 0;
    cr_assert(!life_sweep.read(sim, space, &(pdevs_box){{START + END / 4, START + END / 4}, {3, 3}}, alive));
    cr_expect_arr_eq(alive, ((const uint8_t[]){0, 1, 0, 0, 0, 1, 1, 1, 1}), sizeof alive);
    cr_assert(!pdevs_sim_stored_boxes(sim, space, count_cells, &stored));
    cr_expect(stored > 0 && stored <= 1 << 19);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

Test(sweep_cost, a_vast_grid_can_be_filled_with_the_default_state) {
    const uint64_t side = 1U << 30;
    struct ripple ripple = ripple_plane(side, side);
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_id space = ripple_add(model, PDEVS_NONE, &ripple);
    pdevs_grid_fill(model, space, NULL, &ripple_default);
    pdevs_grid_fill(model, space, &(pdevs_box){{255, 7}, {3}}, &(struct ripple_cell){.level = 1});
    pdevs_grid_fill(model, space, &(pdevs_box){{257, 0}, {side - 257, side}}, &ripple_default);
    uint32_t levels[4];
    pdevs_view view = {.struct_size = sizeof view, .box = {{254, 7}, {4}}, .size = 4, .data = levels};
    cr_assert(!pdevs_sim_create(model, NULL, &sim) && !pdevs_sim_read(sim, space, &view), "%s",
              pdevs_sim_error(sim));
    cr_expect_arr_eq(levels, ((const uint32_t[]){0, 1, 1, 0}), sizeof levels);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

enum { WORKERS = 16 };

static void add_work(void *work, const pdevs_span *span) {
    if (span->phase == PDEVS_PHASE_TRANSITION) ((uint64_t *)work)[span->share] += span->work;
}

Test(sweep_cost, activity_in_one_corner_is_shared_evenly) {
    struct ripple ripple = ripple_plane(1 << 16, 1 << 16);
    uint64_t work[WORKERS] = {0};
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_id space = ripple_add(model, PDEVS_NONE, &ripple);
    pdevs_grid_fill(model, space, &(pdevs_box){{0}, {200, 2000}},
                    &(struct ripple_cell){.rest = 9, .tint = {1, 2, 3}});
    const pdevs_sim_def def = {
        .struct_size = sizeof def, .threads = WORKERS, .timeline = add_work, .timeline_user = work};
    cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, 2, NULL), "%s",
              pdevs_sim_error(sim));
    const uint64_t even = 2 * 200 * 2000 / WORKERS;
    for (int i = 0; i < WORKERS; i++) cr_expect(work[i] > even / 2 && work[i] < even * 3 / 2, "worker %d", i);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

/* The middle of a tile goes quiet, while its rim keeps the bounds of its reports as large as ever. */
Test(sweep_cost, quiet_cells_within_a_tile_are_soon_left_out) {
    struct ripple ripple = ripple_plane(256, 32);
    uint64_t work[1] = {0};
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_id space = ripple_add(model, PDEVS_NONE, &ripple);
    pdevs_grid_fill(model, space, NULL, &(struct ripple_cell){.rest = 1000, .tint = {1, 2, 3}});
    pdevs_grid_fill(model, space, &(pdevs_box){{2, 0}, {252, 32}}, &ripple_default);
    const pdevs_sim_def def = {
        .struct_size = sizeof def, .threads = 1, .timeline = add_work, .timeline_user = work};
    cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, 40, NULL), "%s",
              pdevs_sim_error(sim));
    work[0] = 0;
    cr_assert(!pdevs_sim_step(sim, NULL));
    cr_expect(work[0] > 0 && work[0] <= 256 * 32 / 8);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static uint64_t checked_work(int32_t reach) {
    struct ripple ripple = ripple_plane(64, 32);
    ripple.offsets[0] = (pdevs_offset){reach, -reach, 0};
    uint64_t work[1] = {0};
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_grid_fill(model, ripple_add(model, PDEVS_NONE, &ripple), NULL, &(struct ripple_cell){.level = 1});
    const pdevs_sim_def def = {.struct_size = sizeof def,
                               .threads = 1,
                               .checked = true,
                               .timeline = add_work,
                               .timeline_user = work};
    cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, 2, NULL), "%s",
              pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return work[0];
}

/* Its work includes the cache lines of poison that it spreads and searches. */
Test(sweep_cost, the_checked_mode_does_not_pay_for_a_far_offset_in_every_cell) {
    cr_expect_lt(checked_work(40), 20 * checked_work(1));
}

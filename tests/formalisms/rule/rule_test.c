#include "zoo.h"

#include "fixtures/runs.h"

#include <pdevs/inspect.h>

#include <math.h>
#include <string.h>

enum trick { NONE, STAY_AWAKE, READ_FAR, READ_CORNER, FAIL, BAD_TALLY, READ_PLACE, READ_COUNTER, MAKE_NAN };

static unsigned *counter;

PDEVS_BEGIN_RULES

PDEVS_CELL(probe_cell, PDEVS_SHARED(int32_t, left), PDEVS_OWN(float, real));

/* A cell counts down to 1, and there it does the trick. */
PDEVS_RULE(probe, probe_cell, PDEVS_VON_NEUMANN_2D(1), enum trick) {
    if (*parameters == READ_PLACE && pdevs_site_x(here) == 70) cell->left = 1;
    if (cell->left > 1) {
        cell->left--;
    } else if (cell->left == 1) {
        if (*parameters == STAY_AWAKE) pdevs_stay_awake(here);
        if (*parameters == READ_FAR) cell->left = PDEVS_NEAR(left, cell->left + 1, 0);
        if (*parameters == READ_CORNER) cell->left = PDEVS_NEAR(left, 1, -1);
        if (*parameters == FAIL) PDEVS_FAIL(here, "%d left", cell->left);
        if (*parameters == BAD_TALLY) pdevs_site_tally(here, PDEVS_TALLIES, 1);
        if (*parameters == READ_COUNTER) cell->real = (float)++*counter;
        if (*parameters == MAKE_NAN)
            cell->real = signbit(cell->real) || isnan(cell->real) ? NAN : -cell->real;
    }
}

PDEVS_CELL(clock_cell, PDEVS_OWN(uint8_t, ticks));

PDEVS_RULE(tick, clock_cell, PDEVS_MOORE_3D(1)) {
    cell->ticks++;
}

PDEVS_END_RULES

static void add_specimen(pdevs_model *model, const void *which) {
    zoo_add(model, *(const int *)which, PDEVS_SIMD_BEST);
}

Test(rule, each_version_agrees_with_a_plain_loop) {
    for (int which = 0; which < ZOO_SIZE; which++) {
        for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++) {
            const pdevs_sim_def def = {
                .struct_size = sizeof def, .threads = simd, .force_parallel = true, .seed = simd};
            const char *difference = zoo_difference(which, simd, &def);
            cr_assert_null(difference, "%s, version %d: %s", zoo[which]->name, simd, difference);
        }
    }
}

Test(rule, simulators_ranks_and_checkpoints_agree) {
    for (int which = 0; which < ZOO_SIZE; which++) {
        expect_same_everywhere(add_specimen, &which, 2);
        expect_on_ranks(add_specimen, &which, 2, PDEVS_OK);
    }
}

Test(rule, it_survives_scarce_memory) {
    expect_survives_scarcity(add_specimen, &(int){REACTION}, 1);
}

Test(rule, its_fields_are_described) {
    pdevs_model *model = built(add_specimen, &(int){EMBER});
    pdevs_members members = pdevs_model_members(model, 0, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX);
    cr_assert_eq(members.count, 3);
    cr_assert_str_eq(members.items[2].name, "phase");
    cr_assert(members.items[2].type == PDEVS_SCALAR_UINT8 && members.items[2].offset == 16);
    pdevs_model_destroy(model);
}

static const pdevs_grid_def probe_grid = {.struct_size = sizeof probe_grid, .extent = {90, 40}};

/* Three cells reach 1 at time 2. */
static void add_probe(pdevs_model *model, const void *trick) {
    const pdevs_sweep_def def = {
        .struct_size = sizeof def, .grid = &probe_grid, .rule = &probe, .user = (void *)trick};
    pdevs_add_sweep(model, PDEVS_NONE, "space", &def, NULL);
    pdevs_grid_fill(model, 0, &(pdevs_box){{83, 5}, {2, 1}}, &(probe_cell){.left = 3});
    pdevs_grid_fill(model, 0, &(pdevs_box){{2, 30}, {1, 1}}, &(probe_cell){.left = 3});
}

static void expect_counts(enum trick trick, uint64_t steps, uint64_t transitions) {
    pdevs_sim *sim = run_model(built(add_probe, &trick), 10);
    pdevs_stats stats = {.struct_size = sizeof stats};
    pdevs_sim_stats(sim, &stats);
    cr_assert_eq(stats.steps, steps);
    cr_assert_eq(stats.transitions, transitions);
    pdevs_sim_destroy(sim);
}

Test(rule, a_space_stops_once_nothing_changes) {
    expect_counts(NONE, 3, 3 * 2);
}

Test(rule, a_cell_can_stay_awake) {
    expect_counts(STAY_AWAKE, 10, 3 * 10);
}

Test(rule, minus_zero_is_a_change_and_the_same_nan_is_none) {
    expect_counts(MAKE_NAN, 5, 3 * 4);
}

Test(rule, default_cells_are_stepped_if_the_rule_reads_their_place) {
    expect_counts(READ_PLACE, 3, 3 * 2 + 40);
}

Test(rule, parameters_may_be_set_after_the_sweep_is_added) {
    enum trick trick = NONE;
    pdevs_model *model = built(add_probe, &trick);
    trick = READ_PLACE;
    pdevs_sim *sim = run_model(model, 10);
    pdevs_stats stats = {.struct_size = sizeof stats};
    pdevs_sim_stats(sim, &stats);
    cr_assert_eq(stats.transitions, 3 * 2 + 40);
    pdevs_sim_destroy(sim);
}

static void add_clocks(pdevs_model *model, const void *grid) {
    const pdevs_sweep_def def = {.struct_size = sizeof def, .grid = grid, .rule = &tick};
    pdevs_add_sweep(model, PDEVS_NONE, NULL, &def, NULL);
}

Test(rule, transitions_are_counted_over_more_rows_than_a_byte_holds) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {70, 64, 96}};
    pdevs_sim *sim = run_model(built(add_clocks, &grid), 3);
    pdevs_stats stats = {.struct_size = sizeof stats};
    pdevs_sim_stats(sim, &stats);
    cr_assert_eq(stats.transitions, 3 * 70 * 64 * 96);
    pdevs_sim_destroy(sim);
}

static void expect_failure(enum trick trick, pdevs_status status, const char *text) {
    const char *message = expect_failure_everywhere(add_probe, &trick, 10, status);
    cr_assert(strstr(message, "space[83,5]") && strstr(message, text), "%s", message);
}

Test(rule, a_failure_names_the_first_cell) {
    expect_failure(READ_FAR, PDEVS_ERROR_CALLBACK, "read the offset (2, 0, 0), outside its neighbourhood");
    expect_failure(READ_CORNER, PDEVS_ERROR_CALLBACK, "read the offset (1, -1, 0)");
    expect_failure(FAIL, PDEVS_ERROR_CALLBACK, "1 left");
    expect_failure(BAD_TALLY, PDEVS_ERROR_CALLBACK, "there is no tally");
}

Test(rule, the_checked_mode_finds_a_variable_that_changes) {
    static unsigned calls;
    counter = &calls;
    pdevs_model *model = built(add_probe, &(enum trick){READ_COUNTER});
    pdevs_sim *sim = NULL;
    EXPECT_OK(pdevs_sim_create(
        model, &(pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = 1, .checked = true}, &sim));
    cr_assert_eq(pdevs_sim_run(sim, 10, NULL), PDEVS_ERROR_MODEL);
    cr_assert(strstr(pdevs_sim_error(sim), "the rule gave two results"), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static void expect_refused(pdevs_sweep_def def, pdevs_grid_def grid, const char *text) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    def.struct_size = sizeof def;
    grid.struct_size = sizeof grid;
    def.grid = &grid;
    def.rule = &probe;
    pdevs_add_sweep(model, PDEVS_NONE, NULL, &def, NULL);
    expect_refusal(model, text);
}

Test(rule, a_definition_that_contradicts_it_is_refused) {
    const pdevs_sweep_def def = {.user = &(enum trick){NONE}};
    expect_refused((pdevs_sweep_def){0}, probe_grid,
                   "sweep 'probe': its rule has parameters, but `user` is NULL");
    expect_refused((pdevs_sweep_def){.lanes = 8, .user = def.user}, probe_grid, "must be zero");
    expect_refused(def, (pdevs_grid_def){.extent = {9}}, "its rule is 2-D, but its grid is 1-D");
    expect_refused(def, (pdevs_grid_def){.extent = {9, 9}, .radius = 2}, "another neighbourhood");
}

/* What is refused in a definition, the clock, and what the checked mode reports. */
#include <criterion/criterion.h>
#include <math.h>
#include <pdevs/state.h>
#include <pdevs/sweep.h>
#include <string.h>

enum sin {
    NONE,
    WRITES_BEFORE,
    READS_FAR,
    SKIPS_WRITE,
    HIDES_CHANGE,
    HIDES_ACTIVITY,
    FIDGETS,
    FAILS,
    STRAYS
};

/* A row in which a cell counts its fuse down, and then shows 1. */
struct cell {
    int32_t shown, fuse;
};

static const pdevs_field_def fields[] = {{"shown", 0, 4, true}, {"fuse", 4, 4, false}};

static void step(pdevs_context *context, pdevs_block *block) {
    enum sin sin = *(const enum sin *)context->user;
    const int32_t *shown = block->before[0];
    int32_t *next = block->after[0];
    int32_t *fuse = block->after[1];
    for (int32_t x = 0; x < block->width; x++) {
        if (sin != SKIPS_WRITE || !fuse[x]) next[x] = shown[x];
        if (sin == FIDGETS) block->transitions++;
        if (!fuse[x]) continue;
        if (sin == WRITES_BEFORE) ((int32_t *)shown)[x - 1] = 7;
        if (sin == READS_FAR && fuse[x + 1] < 0) block->transitions++;
        if (sin == FAILS) pdevs_fail(pdevs_block_cell(context, block, x, 0, 0), "damp");
        if (sin == STRAYS) pdevs_block_cell(context, block, block->width, 0, 0);
        if (--fuse[x] == 0) next[x] = 1;
        if (fuse[x] && sin != HIDES_ACTIVITY) pdevs_bounds_add(&block->active, x, 0, 0);
        if (!fuse[x] && sin != HIDES_CHANGE) pdevs_bounds_add(&block->changed, x, 0, 0);
    }
}

static const pdevs_grid_def row = {.struct_size = sizeof row, .extent = {9000}};

static pdevs_sweep_def fuses(const enum sin *sin) {
    return (pdevs_sweep_def){.struct_size = sizeof(pdevs_sweep_def),
                             .grid = &row,
                             .state_size = sizeof(struct cell),
                             .fields = fields,
                             .field_count = 2,
                             .step = step,
                             .user = (void *)sin};
}

static pdevs_sim *light(const pdevs_sweep_def *def, pdevs_sim_def options) {
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_add_sweep(model, PDEVS_NONE, "row", def, NULL);
    pdevs_grid_fill(model, 0, &(pdevs_box){{8500}, {1}}, &(struct cell){.fuse = 3});
    pdevs_grid_fill(model, 0, &(pdevs_box){{77}, {1}}, &(struct cell){.fuse = 3});
    options.struct_size = sizeof options;
    options.force_parallel = true;
    pdevs_sim_create(model, &options, &sim);
    pdevs_model_destroy(model);
    return sim;
}

static void expect_error(const pdevs_sweep_def *def, bool checked, const char *place, const char *cause) {
    for (uint32_t threads = 1; threads <= 3; threads += 2) {
        pdevs_sim *sim = light(def, (pdevs_sim_def){.threads = threads, .checked = checked});
        cr_expect_neq(pdevs_sim_run(sim, 100, NULL), PDEVS_OK, "%s", cause);
        const char *error = pdevs_sim_error(sim);
        cr_expect(strstr(error, place) && strstr(error, cause), "'%s' lacks '%s' or '%s'", error, place,
                  cause);
        pdevs_sim_destroy(sim);
    }
}

Test(sweep_rules, the_checked_mode_names_the_rule_and_the_cell) {
    static const char *const causes[] = {[WRITES_BEFORE] = "may only read",
                                         [READS_FAR] = "read something other",
                                         [SKIPS_WRITE] = "unwritten (field 'shown')",
                                         [HIDES_CHANGE] = "not reported changed (field 'shown')",
                                         [HIDES_ACTIVITY] = "is not quiet (field 'fuse')"};
    for (enum sin sin = WRITES_BEFORE; sin <= HIDES_ACTIVITY; sin++) {
        pdevs_sweep_def def = fuses(&sin);
        expect_error(&def, true, "row[77]", causes[sin]);
    }
    pdevs_sweep_def def = fuses(&(enum sin){FIDGETS});
    expect_error(&def, true, "row", "default state is not quiet");
}

Test(sweep_rules, the_checked_mode_finds_who_wrote_between_listed_neighbours) {
    pdevs_sweep_def def = fuses(&(enum sin){WRITES_BEFORE});
    def.grid = &(pdevs_grid_def){.struct_size = sizeof row,
                                 .extent = {9000},
                                 .neighbourhood = PDEVS_OFFSETS,
                                 .offsets = &(pdevs_offset){-1000, 0, 0},
                                 .offset_count = 1};
    expect_error(&def, true, "row[77]", "may only read");
}

Test(sweep_rules, the_first_cell_to_fail_is_reported) {
    pdevs_sweep_def def = fuses(&(enum sin){FAILS});
    expect_error(&def, false, "row[77]", "damp");
    def = fuses(&(enum sin){STRAYS});
    expect_error(&def, false, "row", "outside the block");
}

static void emit_without_cell(pdevs_context *context, pdevs_block *block) {
    (void)block;
    pdevs_emit(context, 0, NULL);
}

Test(sweep_rules, an_output_needs_a_cell) {
    pdevs_sweep_def def = fuses(&(enum sin){NONE});
    def.outputs = (pdevs_ports){&(pdevs_port_def){"out", 0}, 1};
    def.output = emit_without_cell;
    expect_error(&def, false, "row", "pdevs_block_cell");
}

Test(sweep_rules, bad_definitions_are_refused) {
    static const char *const causes[] = {"no step", "no grid", "no fields", "period",  "period",
                                         "lanes",   "passes",  "within",    "overlaps"};
    enum { CASES = sizeof causes / sizeof causes[0] };
    pdevs_sweep_def defs[CASES];
    for (int i = 0; i < CASES; i++) defs[i] = fuses(NULL);
    defs[0].step = NULL;
    defs[1].grid = NULL;
    defs[2].field_count = 0;
    defs[3].period = -1;
    defs[4].period = NAN;
    defs[5].lanes = 3;
    defs[6].passes = 5000;
    defs[7].state_size = 7;
    defs[8].fields = (const pdevs_field_def[]){{"a", 0, 4, true}, {NULL, 3, 4, false}};
    for (int i = 0; i < CASES; i++) {
        pdevs_model *model = NULL;
        pdevs_id id = 0;
        pdevs_model_create(NULL, &model);
        cr_expect_eq(pdevs_add_sweep(model, PDEVS_NONE, NULL, &defs[i], &id), PDEVS_ERROR_MODEL);
        cr_expect(id == PDEVS_NONE && strstr(pdevs_model_error(model), causes[i]), "%s",
                  pdevs_model_error(model));
        pdevs_model_destroy(model);
    }
}

Test(sweep_rules, steps_stay_on_multiples_of_the_period_and_end_when_all_is_quiet) {
    pdevs_sweep_def def = fuses(&(enum sin){NONE});
    def.period = 0.1;
    pdevs_sim *sim = light(&def, (pdevs_sim_def){.threads = 2, .checked = true});
    pdevs_end end = PDEVS_END_ERROR;
    cr_assert_eq(pdevs_sim_run(sim, INFINITY, &end), PDEVS_OK, "%s", pdevs_sim_error(sim));
    cr_expect(end == PDEVS_END_IDLE && pdevs_sim_time(sim) == 4 * 0.1);

    int32_t value = 1;
    pdevs_view view = {
        .struct_size = sizeof view, .box = {{4000}, {1}}, .offset = 4, .size = 4, .data = &value};
    cr_assert(!pdevs_sim_run(sim, 0.95, NULL) && !pdevs_sim_write(sim, 0, &view));
    cr_expect(pdevs_sim_next_time(sim) == 1.0);
    view.offset = 0;
    value = 0;
    cr_assert(!pdevs_sim_run(sim, 1e300, NULL) && !pdevs_sim_read(sim, 0, &view));
    cr_expect_eq(value, 1);

    cr_expect_eq(pdevs_sim_write(sim, 0, &view), PDEVS_ERROR_TIME);
    pdevs_sim_destroy(sim);
}

Test(sweep_rules, a_restless_default_state_is_stepped_everywhere) {
    pdevs_sweep_def def = fuses(&(enum sin){NONE});
    def.default_state = &(struct cell){.fuse = 2};
    def.restless = true;
    pdevs_sim *sim = light(&def, (pdevs_sim_def){.threads = 2});
    static int32_t shown[9000];
    pdevs_view view = {.struct_size = sizeof view, .box = {{0}, {9000}}, .size = 4, .data = shown};
    cr_assert(!pdevs_sim_run(sim, 2, NULL) && !pdevs_sim_read(sim, 0, &view));
    int32_t sum = 0;
    for (int i = 0; i < 9000; i++) sum += shown[i];
    cr_expect_eq(sum, 9000 - 2);
    pdevs_sim_destroy(sim);
}

Test(sweep_rules, many_small_regions_that_cannot_fit_are_refused) {
    pdevs_sweep_def def = fuses(&(enum sin){NONE});
    /* The halo makes each tile some 40 MB. */
    def.grid = &(pdevs_grid_def){.struct_size = sizeof row,
                                 .extent = {1U << 30, 1U << 30},
                                 .neighbourhood = PDEVS_OFFSETS,
                                 .offsets = &(pdevs_offset){512, 512, 0},
                                 .offset_count = 1};
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_add_sweep(model, PDEVS_NONE, NULL, &def, NULL);
    for (uint64_t i = 0; i < 1U << 19; i++) {
        pdevs_grid_fill(model, 0, &(pdevs_box){{i << 11}, {1}}, &(struct cell){.fuse = 1});
    }
    cr_expect_eq(pdevs_sim_create(model, NULL, &sim), PDEVS_ERROR_MEMORY);
    cr_expect(strstr(pdevs_sim_error(sim), "cannot fit in memory"), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

Test(sweep_rules, what_cannot_fit_is_refused) {
    pdevs_sweep_def def = fuses(&(enum sin){NONE});
    def.grid = &(pdevs_grid_def){.struct_size = sizeof row, .extent = {1U << 30, 1U << 30}};
    def.restless = true;
    pdevs_sim *sim = light(&def, (pdevs_sim_def){.threads = 1});
    cr_expect(strstr(pdevs_sim_error(sim), "cannot fit in memory"), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
}

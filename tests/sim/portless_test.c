/* The output stage runs for what is imminent, whether or not its node has ports. */
#include <pdevs/pdevs.h>

#include <criterion/criterion.h>

enum form { MULTI, CELLS, SWEEP, MODULAR, FORMS };

static void count_then_fail(pdevs_context *context) {
    pdevs_tally(context, 0, 1);
    pdevs_emit(context, 0, &context->time);
    if (context->time == 6) pdevs_fail(context, "enough");
}

static double tick(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state, (void)self;
    return 1;
}

static void component_output(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state, (void)self;
    count_then_fail(context);
}

static void stay_active(pdevs_context *context, pdevs_block *block) {
    (void)context;
    pdevs_bounds_add(&block->active, 0, 0, 0);
}

static void block_output(pdevs_context *context, pdevs_block *block) {
    count_then_fail(pdevs_block_cell(context, block, 0, 0, 0));
}

static pdevs_model *build_plain(enum form form) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {1}};
    const pdevs_component_def part = {
        .struct_size = sizeof part, .state_size = 1, .time_advance = tick, .output = component_output};
    const pdevs_cells_def cells = {.struct_size = sizeof cells, .grid = &grid, .cell = &part};
    const pdevs_sweep_def sweep = {.struct_size = sizeof sweep,
                                   .grid = &grid,
                                   .state_size = 1,
                                   .fields = &(pdevs_field_def){"byte", 0, 1, false},
                                   .field_count = 1,
                                   .restless = true,
                                   .step = stay_active,
                                   .output = block_output};
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(NULL, &model);
    if (form == CELLS) pdevs_add_cells(model, PDEVS_NONE, NULL, &cells, NULL);
    if (form == SWEEP) pdevs_add_sweep(model, PDEVS_NONE, NULL, &sweep, NULL);
    if (form != MULTI) return model;
    pdevs_add_multi(model, PDEVS_NONE, NULL, NULL, NULL);
    pdevs_define_component(model, &part, &type);
    pdevs_multi_add(model, 0, type, NULL, NULL);
    return model;
}

static pdevs_model *build(enum form form) {
    pdevs_model *model = build_plain(form);
    if (form != MODULAR) return model;
    const pdevs_modular_def def = {.struct_size = sizeof def, .source = build_plain(MULTI)};
    pdevs_add_modular(model, PDEVS_NONE, NULL, &def, NULL);
    pdevs_model_destroy(def.source);
    return model;
}

Test(portless, output_functions_may_tally_and_fail) {
    for (int way = 0; way < 3 * FORMS; way++) {
        const pdevs_sim_def def = {sizeof def, .threads = 1, .simulator = (pdevs_simulator)(way % 3)};
        pdevs_model *model = build((enum form)(way / 3));
        pdevs_sim *sim;
        pdevs_stats stats = {.struct_size = sizeof stats};
        cr_assert(!pdevs_sim_create(model, &def, &sim) && !pdevs_sim_run(sim, 5, NULL) &&
                      !pdevs_sim_stats(sim, &stats),
                  "%s", pdevs_sim_error(sim));
        cr_expect_eq(stats.tallies[0], 5, "way %d", way);
        cr_expect_eq(pdevs_sim_run(sim, 9, NULL), PDEVS_ERROR_CALLBACK, "way %d", way);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

/* Models whose definition is wrong, and what a cell space of each kind gets from its members. */
#include "app/model.h"

#include <pdevs/rule.h>

#include <criterion/criterion.h>

typedef struct spot {
    uint16_t height;
    double other;
} spot;

static const pdevs_member members[] = {PDEVS_MEMBER(spot, height), PDEVS_MEMBER(spot, other)};
static const spot resting = {7, 0};

static bool add_nothing(pdevs_app *app) {
    (void)app;
    return true;
}

static bool add_root(pdevs_app *app) {
    return !pdevs_add_coupled(app->model, PDEVS_NONE, "root", NULL, NULL);
}

static bool add_nameless_cells(pdevs_app *app) {
    pdevs_component_def cell = {.struct_size = sizeof cell, .state_size = sizeof(spot)};
    pdevs_cells_def cells = {sizeof cells, app->grid, &cell, .default_state = &resting};
    return add_root(app) && !pdevs_add_cells(app->model, 0, "cells", &cells, NULL);
}

static bool describe(pdevs_app *app) {
    return !pdevs_model_describe(app->model, 1, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX,
                                 (pdevs_members)PDEVS_MEMBERS(members));
}

static bool add_cells(pdevs_app *app) {
    return add_nameless_cells(app) && describe(app);
}

static void stay(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    (void)context, (void)state, (void)step;
}

static bool add_celldevs(pdevs_app *app) {
    pdevs_celldevs_def cells = {.struct_size = sizeof cells,
                                .grid = app->grid,
                                .state_size = sizeof(spot),
                                .default_state = &resting,
                                .local = stay};
    return add_root(app) && !pdevs_add_celldevs(app->model, 0, "cells", &cells, NULL) && describe(app);
}

static void raise_corner(void *state, const pdevs_start *at) {
    if (at->x == at->extent[0] - 1 && at->y == 0) ((spot *)state)->height = 1;
}

static bool summarise(const pdevs_app_def *def, model_report *report, problem *fault) {
    model_run run;
    bool ran =
        model_open(&run, def, 0, NULL, NULL, fault) && model_build(&run) &&
        model_start(&run, &(pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = 1}, NULL) &&
        model_summarise(&run, true, report);
    model_close(&run);
    return ran;
}

static void expect_refusal(const pdevs_app_def *def, const char *words) {
    problem fault = {0};
    model_report report;
    cr_expect(!summarise(def, &report, &fault) && strstr(fault.text, words) && !fault.usage,
              "'%s' lacks '%s'", fault.text, words);
}

#define DEF(...)                                                                                             \
    &(pdevs_app_def) {                                                                                       \
        sizeof(pdevs_app_def), "m", __VA_ARGS__                                                              \
    }
#define WITH_OPTION(...)                                                                                     \
    DEF(.data_size = 4, .options = {&(pdevs_option){.name = __VA_ARGS__}, 1}, .build = add_root)

Test(definition, mistakes_are_named) {
    expect_refusal(&(pdevs_app_def){.name = "m"}, "struct_size");
    expect_refusal(&(pdevs_app_def){sizeof(pdevs_app_def), .name = "a\"b"}, "needs a name");
    expect_refusal(DEF(.until = 1), "needs `rule` or `build`");
    expect_refusal(DEF(.build = add_nothing), "added no node");
    expect_refusal(DEF(.start = raise_corner, .build = add_root), "need `rule` or `dimensions`");
    expect_refusal(DEF(.dimensions = 2, .build = add_root), "but no cell space");
    expect_refusal(DEF(.dimensions = 2, .build = add_nameless_cells), "pdevs_model_describe");
    expect_refusal(DEF(.tallies = "a|b|c|d|e|f|g|h|i", .build = add_root), "more tallies");
    expect_refusal(DEF(.tallies = "a|a", .build = add_root), "'a' has the name of an earlier one");
    expect_refusal(DEF(.data_size = 4, .rule = &(pdevs_rule){.dimensions = 2, .parameters_size = 8}),
                   "less than the size of its rule's parameters");
    expect_refusal(WITH_OPTION("x", PDEVS_SCALAR_DOUBLE), "set data_size");
    expect_refusal(WITH_OPTION("threads", PDEVS_SCALAR_INT32), "gets anyway");
    expect_refusal(WITH_OPTION("x", PDEVS_SCALAR_BOOL, .fallback = "false"), "is a flag");
    expect_refusal(WITH_OPTION("x", PDEVS_OPTION_CHOICE), "needs its choices");
    expect_refusal(WITH_OPTION("x", PDEVS_SCALAR_FLOAT, .fallback = "0.2f"), "own default is wrong");
}

Test(definition, a_newer_one_is_taken_unless_it_uses_what_is_new) {
    struct {
        pdevs_app_def known;
        uint64_t later;
    } def = {{sizeof def, "m", .build = add_root}, 0};
    problem fault = {0};
    model_report report;
    cr_expect(summarise(&def.known, &report, &fault), "%s", fault.text);
    def.later = 1;
    expect_refusal(&def.known, "needs a newer pdevs");
}

Test(definition, any_cell_space_gets_a_start_a_census_and_the_digest) {
    enum { SIDE = 40 };
    uint64_t digest = 0;
    for (uint64_t i = 0; i < SIDE * SIDE; i++)
        digest += pdevs_digest_term(i, i == SIDE - 1 ? 1 : resting.height);
    for (int kind = 0; kind < 2; kind++) {
        problem fault = {0};
        model_report report;
        cr_assert(summarise(DEF(.dimensions = 2, .size = SIDE, .start = raise_corner,
                                .states = "|one||||||seven", .build = kind ? add_celldevs : add_cells),
                            &report, &fault),
                  "%s", fault.text);
        cr_expect_eq(report.digest, digest);
        cr_assert_eq(report.figure_count, 2);
        cr_expect_eq(report.figures[0].count, 1);
        cr_expect_eq(report.figures[1].count, SIDE * SIDE - 1);
    }
}

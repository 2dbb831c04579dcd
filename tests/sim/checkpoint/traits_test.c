/* What the fingerprint leaves out, and a checkpoint must still agree on. */
#include <pdevs/pdevs.h>

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum form { SWEEP, CELLS, CELLDEVS, MULTI_DTSS, MODULAR, MULTI_DESS };

struct cell {
    uint8_t phase, padding[7];
    double heat;
};

struct variant {
    enum form form;
    struct cell idle, border;
    bool wraps;
    size_t words; /* of 4 bytes in a multiDTSS, and variables in a multiDESS */
};

static void rest(pdevs_context *context, pdevs_block *block) {
    (void)context, (void)block;
}

static void copy_west(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    (void)context;
    *(struct cell *)state = *(const struct cell *)step->neighbours;
}

static void stay(pdevs_context *context, void *state, const void *const *influencers, size_t count) {
    (void)context, (void)state, (void)influencers, (void)count;
}

static void grow(pdevs_context *context, const double *state, const double *const *influencers, size_t count,
                 double *rates) {
    (void)context, (void)state, (void)influencers, (void)count;
    rates[0] = 1;
}

static void add_space(pdevs_model *model, const struct variant *variant) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {3}, .wrap = {variant->wraps}};
    const pdevs_field_def fields[] = {{"phase", 0, 1, true}, {"heat", offsetof(struct cell, heat), 8, true}};
    const pdevs_component_def cell = {.struct_size = sizeof cell, .state_size = sizeof(struct cell)};
#define SPACE(type, ...)                                                                                     \
    &(type) {                                                                                                \
        sizeof(type), .grid = &grid, .default_state = &variant->idle, .border_state = &variant->border,      \
                      __VA_ARGS__                                                                            \
    }
    if (variant->form == SWEEP) {
        pdevs_add_sweep(model, PDEVS_NONE, "row",
                        SPACE(pdevs_sweep_def, .state_size = cell.state_size, .fields = fields,
                              .field_count = 2, .step = rest),
                        NULL);
    } else if (variant->form == CELLS) {
        pdevs_add_cells(model, PDEVS_NONE, "row", SPACE(pdevs_cells_def, .cell = &cell), NULL);
    } else {
        pdevs_add_celldevs(model, PDEVS_NONE, "row",
                           SPACE(pdevs_celldevs_def, .state_size = cell.state_size, .local = copy_west),
                           NULL);
    }
}

static pdevs_model *build(struct variant variant) {
    const pdevs_graph alone = {1, (uint64_t[]){0, 0}, NULL};
    const pdevs_multi_dtss_def dtss = {sizeof dtss, .graph = alone, .state_size = 4 * variant.words,
                                       .transition = stay};
    const pdevs_multi_dess_def dess = {sizeof dess, .graph = alone, .variables = variant.words, .rate = grow};
    const pdevs_solver_def solver = {sizeof solver, PDEVS_EULER, 1};
    pdevs_model *inner, *model;
    pdevs_model_create(NULL, &inner);
    if (variant.form <= CELLDEVS) {
        add_space(inner, &variant);
    } else if (variant.form == MULTI_DESS) {
        pdevs_add_multi_dess(inner, PDEVS_NONE, "row", &dess, &solver, NULL);
    } else {
        pdevs_add_multi_dtss(inner, PDEVS_NONE, "row", &dtss, NULL);
    }
    if (variant.form != MODULAR) return inner;
    pdevs_model_create(NULL, &model);
    pdevs_add_modular(model, PDEVS_NONE, "row",
                      &(pdevs_modular_def){sizeof(pdevs_modular_def), .source = inner}, NULL);
    pdevs_model_destroy(inner);
    return model;
}

static const pdevs_sim_def one_thread = {.struct_size = sizeof one_thread, .threads = 1};

static pdevs_status save_and_restore(struct variant saved, struct variant restored, pdevs_sim **sim) {
    char path[] = "/tmp/pdevs-traits-XXXXXX";
    cr_assert_eq(close(mkstemp(path)), 0);
    pdevs_model *before = build(saved), *after = build(restored);
    cr_assert(!pdevs_sim_create(before, &one_thread, sim) && !pdevs_sim_save(*sim, path), "%s",
              pdevs_sim_error(*sim));
    pdevs_sim_destroy(*sim);
    pdevs_status status = pdevs_sim_restore(after, &one_thread, path, sim);
    unlink(path);
    pdevs_model_destroy(before);
    pdevs_model_destroy(after);
    return status;
}

/* `trait` is NULL if the file is to be accepted. */
static void expect_verdict(struct variant restored, size_t saved_words, const char *trait) {
    pdevs_sim *sim;
    struct variant saved = {restored.form, .wraps = restored.wraps, .words = saved_words};
    pdevs_status status = save_and_restore(saved, restored, &sim);
    char cause[64];
    (void)snprintf(cause, sizeof cause, "the %s of row differs", trait ? trait : "");
    cr_expect(trait ? status == PDEVS_ERROR_CHECKPOINT && strstr(pdevs_sim_error(sim), cause) : !status,
              "form %d: %s", restored.form, pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
}

Test(traits, another_default_or_border_state_is_refused) {
    for (enum form form = SWEEP; form <= CELLDEVS; form++) {
        expect_verdict((struct variant){form, .border.phase = 1}, 0, "border state");
        expect_verdict((struct variant){form, .idle.phase = 1}, 0, form <= CELLS ? "default state" : NULL);
    }
    expect_verdict((struct variant){SWEEP, .border.heat = 100}, 0, "border state");
    expect_verdict((struct variant){SWEEP, .idle.heat = 100}, 0, "default state");
}

Test(traits, padding_and_a_border_that_no_cell_sees_may_differ) {
    for (enum form form = SWEEP; form <= CELLDEVS; form++) {
        const struct cell dirty = {.padding = {1, 2, 3, 4, 5, 6, 7}};
        expect_verdict((struct variant){form, .idle = dirty, .border = dirty}, 0, NULL);
        expect_verdict((struct variant){form, .border.phase = 1, .wraps = true}, 0, NULL);
    }
}

Test(traits, restored_cell_devs_cells_see_the_border_of_the_model) {
    const struct variant saved = {CELLDEVS, .border.heat = 1}, restored = {CELLDEVS, .border.heat = 2};
    pdevs_sim *sim;
    struct cell cells[2];
    const pdevs_view view = {sizeof view, {{0}, {2}}, .size = sizeof *cells, .data = cells};
    cr_assert(!save_and_restore(saved, restored, &sim) && !pdevs_sim_run(sim, 0, NULL) &&
                  !pdevs_sim_read(sim, 0, &view),
              "%s", pdevs_sim_error(sim));
    cr_expect(cells[0].heat == 2 && cells[1].heat == 0);
    pdevs_sim_destroy(sim);
}

Test(traits, state_sizes_that_round_up_alike_are_told_apart) {
    expect_verdict((struct variant){MULTI_DTSS, .words = 2}, 1, "state size");
    expect_verdict((struct variant){MODULAR, .words = 2}, 1, "state size");
    expect_verdict((struct variant){MULTI_DESS, .words = 3}, 2, "state size");
    expect_verdict((struct variant){MODULAR, .words = 2}, 2, NULL);
}

Test(traits, a_view_does_not_reach_the_count_of_ticks) {
    for (enum form form = MULTI_DTSS; form <= MULTI_DESS; form += 2) {
        pdevs_model *model = build((struct variant){form, .words = 1});
        pdevs_sim *sim;
        pdevs_view view = {
            sizeof view, {{0}, {1}}, .size = form == MULTI_DTSS ? 4 : 8, .data = (double[2]){0}};
        cr_assert(!pdevs_sim_create(model, &one_thread, &sim) && !pdevs_sim_write(sim, 0, &view));
        view.size++;
        cr_expect_eq(pdevs_sim_write(sim, 0, &view), PDEVS_ERROR_ARGUMENT);
        cr_expect_eq(pdevs_sim_read(sim, 0, &view), PDEVS_ERROR_ARGUMENT);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

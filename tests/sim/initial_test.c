/* The initial states that an observer is shown. The suite `reference` holds the simulators and ranks to each
 * other. */
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <pdevs/pdevs.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define EXPECTED                                                                                             \
    "top/lone=1 top/classic/old=6 top/empty=- top/multi[0]=0 top/multi[1]=2 top/cells[5,999999]=3 "          \
    "top/cells[6,999999]=3 "                                                                                 \
    "top/cells=9 top/sweep[70,7]=4 top/sweep=9 top/land[0]=9 top/land[1]=5 "

struct story {
    pdevs_model *model;
    char text[512];
    bool refuses;
};

static double soon(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 2;
}

static void stay(pdevs_context *context, pdevs_block *block) {
    (void)context, (void)block;
}

static void ignore(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    (void)context, (void)state, (void)step;
}

static void add_classic(pdevs_model *model, const pdevs_atomic_def *atomic) {
    pdevs_classic_def def = {.struct_size = sizeof def};
    pdevs_type type = 0;
    pdevs_model_create(NULL, &def.network);
    pdevs_add_coupled(def.network, PDEVS_NONE, "net", NULL, NULL);
    pdevs_define_atomic(def.network, atomic, &type);
    pdevs_add_atomic(def.network, 0, "old", type, &(uint8_t){6}, NULL);
    pdevs_add_classic(model, 0, "classic", &def, NULL);
    pdevs_model_destroy(def.network);
}

static pdevs_model *build(const pdevs_allocator *allocator) {
    static const uint8_t usual = 9;
    static const pdevs_grid_def vast = {.struct_size = sizeof vast, .extent = {1000000, 1000000}};
    static const pdevs_grid_def pair = {.struct_size = sizeof pair, .extent = {2}};
    static const pdevs_field_def field = {"value", 0, 1, false};
    static const pdevs_component_def component = {.struct_size = sizeof component, .state_size = 1};
    pdevs_model *model = NULL;
    pdevs_type type = 0;
    pdevs_id id = 0;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), allocator}, &model);
    pdevs_add_coupled(model, PDEVS_NONE, "top", NULL, NULL);
    pdevs_atomic_def atomic = {.struct_size = sizeof atomic, .state_size = 1, .time_advance = soon};
    pdevs_define_atomic(model, &atomic, &type);
    pdevs_add_atomic(model, 0, "lone", type, &usual, NULL);
    add_classic(model, &atomic);
    atomic.state_size = 0;
    pdevs_define_atomic(model, &atomic, &type);
    pdevs_add_atomic(model, 0, "empty", type, NULL, NULL);
    pdevs_add_multi(model, 0, "multi", NULL, &id);
    pdevs_define_component(model, &component, &type);
    pdevs_multi_add(model, id, type, NULL, NULL);
    pdevs_multi_add(model, id, type,
                    &(pdevs_member_def){.struct_size = sizeof(pdevs_member_def), .state = &(uint8_t){2}},
                    NULL);
    pdevs_cells_def cells = {
        .struct_size = sizeof cells, .grid = &vast, .cell = &component, .default_state = &usual};
    pdevs_add_cells(model, 0, "cells", &cells, &id);
    pdevs_grid_fill(model, id, &(pdevs_box){{5, 999999}, {2, 1}}, &(uint8_t){3});
    pdevs_sweep_def sweep = {.struct_size = sizeof sweep,
                             .grid = &vast,
                             .state_size = 1,
                             .fields = &field,
                             .field_count = 1,
                             .default_state = &usual,
                             .step = stay};
    pdevs_add_sweep(model, 0, "sweep", &sweep, &id);
    pdevs_grid_fill(model, id, &(pdevs_box){{70, 7}, {1, 1}}, &(uint8_t){4});
    pdevs_celldevs_def land = {
        .struct_size = sizeof land, .grid = &pair, .state_size = 1, .default_state = &usual, .local = ignore};
    pdevs_add_celldevs(model, 0, "land", &land, &id);
    pdevs_grid_fill(model, id, &(pdevs_box){{1}, {1}}, &(uint8_t){5});
    return model;
}

static int tell(void *user, const pdevs_event *event) {
    struct story *story = user;
    if (event->kind != PDEVS_EVENT_INITIAL) return 0;
    char path[64];
    size_t length = strlen(story->text);
    pdevs_model_path(story->model, event->node, event->index, path, sizeof path);
    (void)snprintf(story->text + length, sizeof story->text - length, "%s=%c%s", path,
                   event->size ? '0' + *(const char *)event->data : '-',
                   event->time || event->step ? " late " : " ");
    return story->refuses;
}

static pdevs_sim_def observing(struct story *story, pdevs_sim_def def) {
    def.struct_size = sizeof def;
    def.observe = tell;
    def.observe_user = story;
    return def;
}

static pdevs_status run(struct story *story, pdevs_sim_def def, const pdevs_allocator *allocator) {
    story->model = build(allocator);
    def = observing(story, def);
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_create(story->model, &def, &sim);
    if (!status) status = pdevs_sim_write_state(sim, 1, &(uint8_t){1}, 1);
    if (!status) status = pdevs_sim_run_steps(sim, 3, 0, NULL);
    if (!status) status = pdevs_sim_run(sim, 3, NULL);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(story->model);
    return status;
}

Test(initial, are_shown_once_and_only_on_request) {
    for (int i = 0; i < 6; i++) {
        struct story story = {0};
        pdevs_sim_def def = {
            .threads = 2, .force_parallel = true, .simulator = i / 2, .observe_initial = i % 2};
        cr_expect_eq(run(&story, def, NULL), PDEVS_OK);
        cr_expect_str_eq(story.text, i % 2 ? EXPECTED : "");
    }
}

struct outcome {
    struct story story;
    pdevs_status status;
};

static void on_rank(void *user, const pdevs_transport *transport) {
    struct outcome *own = (struct outcome *)user + transport->rank;
    own->status = run(&own->story,
                      (pdevs_sim_def){.threads = 1, .transport = transport, .observe_initial = true}, NULL);
}

Test(initial, every_rank_sees_all_and_any_can_fail_the_run) {
    struct outcome outcomes[3] = {0}, refused[2] = {[1].story.refuses = true};
    run_ranks(3, on_rank, outcomes);
    for (int i = 0; i < 3; i++) cr_expect_str_eq(outcomes[i].story.text, EXPECTED);
    run_ranks(2, on_rank, refused);
    cr_expect(refused[0].status == PDEVS_ERROR_CALLBACK && refused[1].status == PDEVS_ERROR_CALLBACK);
}

static pdevs_status with_allocator(void *user, const pdevs_allocator *allocator) {
    (void)user;
    struct story story = {0};
    pdevs_status status = run(&story, (pdevs_sim_def){.threads = 1, .observe_initial = true}, allocator);
    cr_expect(status || strcmp(story.text, EXPECTED) == 0);
    return status;
}

Test(initial, survive_any_failed_allocation) {
    cr_expect_gt(fail_each_allocation(with_allocator, NULL), 10);
}

Test(initial, follow_a_restore_only_before_the_first_step) {
    char path[] = "/tmp/pdevs-initial-XXXXXX";
    cr_assert_eq(close(mkstemp(path)), 0);
    for (uint64_t steps = 0; steps < 2; steps++) {
        struct story story = {.model = build(NULL)};
        pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .observe_initial = true};
        pdevs_sim *sim = NULL;
        pdevs_sim_create(story.model, &def, &sim);
        pdevs_sim_write_state(sim, 1, &(uint8_t){1}, 1);
        pdevs_sim_run_steps(sim, 3, steps, NULL);
        pdevs_sim_save(sim, path);
        pdevs_sim_destroy(sim);
        def = observing(&story, def);
        pdevs_sim_restore(story.model, &def, path, &sim);
        cr_expect_eq(pdevs_sim_run(sim, 3, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
        cr_expect_str_eq(story.text, steps ? "" : EXPECTED);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(story.model);
    }
    unlink(path);
}

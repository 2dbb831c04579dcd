#include "support/allocator.h"

#include <criterion/criterion.h>
#include <pdevs/pdevs.h>
#include <string.h>

enum colour { RED, GREEN };

struct job {
    uint8_t kind;
    struct {
        float x;
    } at;
    char label[6];
    enum colour colour;
    long long count;
    bool done;
    double weights[2];
};

static const pdevs_member job[] = {PDEVS_MEMBER(struct job, kind),         PDEVS_MEMBER(struct job, at.x),
                                   PDEVS_ARRAY_MEMBER(struct job, label),  PDEVS_MEMBER(struct job, colour),
                                   PDEVS_MEMBER(struct job, count),        PDEVS_MEMBER(struct job, done),
                                   PDEVS_ARRAY_MEMBER(struct job, weights)};
static const pdevs_members jobs = PDEVS_MEMBERS(job), kinds = {job, 1};
static const pdevs_port_def ports[] = {{"job", sizeof(struct job)}, {"kind", 1}};

static pdevs_model *model;

static void create(void) {
    pdevs_model_create(NULL, &model);
}

static void destroy(void) {
    pdevs_model_destroy(model);
}

TestSuite(members, .init = create, .fini = destroy);

static size_t state_members(pdevs_id node, uint64_t which) {
    return pdevs_model_members(model, node, PDEVS_SUBJECT_STATE, which).count;
}

/* Node 0 is the root, 1 and 2 are of one type, and 3 is of another. */
static void add_atomics(pdevs_model *to) {
    const pdevs_atomic_def def = {.struct_size = sizeof def,
                                  .state_size = sizeof(struct job),
                                  .inputs = {ports, 2},
                                  .outputs = {ports, 2}};
    pdevs_type types[2];
    pdevs_add_coupled(to, PDEVS_NONE, "top", &(pdevs_coupled_def){sizeof(pdevs_coupled_def), {ports, 2}, {0}},
                      NULL);
    for (int i = 0; i < 2; i++) pdevs_define_atomic(to, &def, &types[i]);
    for (int i = 0; i < 3; i++) pdevs_add_atomic(to, 0, i ? NULL : "press", types[i / 2], NULL, NULL);
}

/* Its components hold a job and a byte in turn. */
static void add_multi(pdevs_model *to, pdevs_type types[2], int count) {
    pdevs_add_multi(to, PDEVS_NONE, "multi", &(pdevs_multi_def){sizeof(pdevs_multi_def), {ports, 2}, {0}},
                    NULL);
    for (int i = 0; i < 2; i++) {
        const pdevs_component_def def = {.struct_size = sizeof def, .state_size = ports[i].size};
        pdevs_define_component(to, &def, &types[i]);
    }
    for (int i = 0; i < count; i++) pdevs_multi_add(to, 0, types[i % 2], NULL, NULL);
}

Test(members, the_macros_find_names_types_and_places) {
    const pdevs_scalar types[] = {PDEVS_SCALAR_UINT8,  PDEVS_SCALAR_FLOAT, PDEVS_SCALAR_CHAR,
                                  PDEVS_SCALAR_UINT32, PDEVS_SCALAR_INT64, PDEVS_SCALAR_BOOL,
                                  PDEVS_SCALAR_DOUBLE};
    const size_t bytes[] = {1, 4, 6, 4, 8, 1, 16};
    for (size_t i = 0; i < jobs.count; i++) {
        cr_assert_eq(job[i].type, types[i]);
        cr_assert_eq(pdevs_scalar_size(job[i].type) * (job[i].count ? job[i].count : 1), bytes[i]);
    }
    cr_assert_str_eq(job[1].name, "at.x");
    cr_assert_eq(job[6].offset, offsetof(struct job, weights));
    cr_assert_eq(pdevs_scalar_size((pdevs_scalar)99), 0);
}

Test(members, a_description_is_a_copy_that_holds_for_the_type) {
    add_atomics(model);
    char name[] = "kind";
    pdevs_member member = {name, PDEVS_SCALAR_UINT8, 0, 0};
    cr_assert_not(pdevs_model_describe(model, 1, PDEVS_SUBJECT_STATE, 0, (pdevs_members){&member, 1}));
    name[0] = 'w';
    member.offset = 9;
    pdevs_members found = pdevs_model_members(model, 2, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX);
    cr_assert(found.count == 1 && found.items[0].offset == 0 && !strcmp(found.items[0].name, "kind"));
    cr_assert_eq(state_members(3, 0) + state_members(1, 1) + state_members(4, 0), 0);
}

Test(members, a_later_description_replaces_an_earlier_one) {
    add_atomics(model);
    pdevs_model_describe(model, 1, PDEVS_SUBJECT_INPUT, PDEVS_NO_INDEX, kinds);
    pdevs_model_describe(model, 1, PDEVS_SUBJECT_INPUT, 0, jobs);
    cr_assert_eq(pdevs_model_members(model, 1, PDEVS_SUBJECT_INPUT, 0).count, jobs.count);
    cr_assert_eq(pdevs_model_members(model, 1, PDEVS_SUBJECT_INPUT, 1).count, 1);
    cr_assert_eq(pdevs_model_members(model, 1, PDEVS_SUBJECT_OUTPUT, 0).count, 0);
    cr_assert_not(pdevs_model_describe(model, 1, PDEVS_SUBJECT_INPUT, PDEVS_NO_INDEX, (pdevs_members){0}));
    cr_assert_eq(pdevs_model_members(model, 1, PDEVS_SUBJECT_INPUT, 0).count, 0);
}

Test(members, a_component_stands_for_those_of_its_type) {
    pdevs_type types[2];
    add_multi(model, types, 4);
    cr_assert_not(pdevs_model_describe(model, 0, PDEVS_SUBJECT_STATE, 2, jobs));
    cr_assert(state_members(0, 0) == jobs.count && state_members(0, 1) == 0 && state_members(0, 4) == 0);
}

Test(members, a_component_that_comes_later_and_is_smaller_has_none) {
    pdevs_type types[2];
    add_multi(model, types, 0);
    cr_assert_not(pdevs_model_describe(model, 0, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX, jobs));
    for (int i = 0; i < 2; i++) pdevs_multi_add(model, 0, types[i], NULL, NULL);
    cr_assert(state_members(0, 0) == jobs.count && state_members(0, 1) == 0);
    cr_assert_eq(state_members(0, PDEVS_NO_INDEX), 0);
}

Test(members, multidevs_tells_its_types_apart) {
    pdevs_add_multidevs(model, PDEVS_NONE, "shop", NULL, NULL);
    for (int i = 0; i < 2; i++) {
        const pdevs_multidevs_component_def def = {.struct_size = sizeof def, .state_size = ports[i].size};
        pdevs_type type;
        pdevs_define_multidevs_component(model, &def, &type);
        for (int copy = 0; copy < 2; copy++) pdevs_multidevs_add(model, 0, type, NULL, NULL);
    }
    cr_assert_not(pdevs_model_describe(model, 0, PDEVS_SUBJECT_STATE, 3, kinds));
    cr_assert(state_members(0, 2) == 1 && state_members(0, 1) == 0);
}

static void do_nothing(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    (void)context, (void)state, (void)step;
}

Test(members, the_cells_of_cell_devs_and_their_values_take_the_space_s) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {3, 3}};
    const pdevs_celldevs_def def = {.struct_size = sizeof def,
                                    .grid = &grid,
                                    .state_size = sizeof(struct job),
                                    .value_size = offsetof(struct job, label),
                                    .local = do_nothing};
    pdevs_add_celldevs(model, PDEVS_NONE, "space", &def, NULL);
    cr_assert_not(pdevs_model_describe(model, 0, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX, jobs));
    cr_assert(state_members(0, 8) == jobs.count && state_members(9, PDEVS_NO_INDEX) == jobs.count);
    cr_assert_eq(pdevs_model_members(model, 5, PDEVS_SUBJECT_OUTPUT, 0).count, 2);
}

static pdevs_status wrap(void *is_classic, const pdevs_allocator *allocator) {
    pdevs_model *inner = NULL, *outer = NULL;
    pdevs_type types[2];
    const pdevs_model_def def = {.struct_size = sizeof def, .allocator = allocator};
    pdevs_model_create(&def, &inner);
    pdevs_model_create(&def, &outer);
    if (is_classic) add_atomics(inner);
    if (!is_classic) add_multi(inner, types, 3);
    pdevs_model_describe(inner, is_classic ? 1 : 0, PDEVS_SUBJECT_STATE, 0, jobs);
    pdevs_model_describe(inner, 0, PDEVS_SUBJECT_INPUT, 1, kinds);
    const pdevs_classic_def classic = {.struct_size = sizeof classic, .network = inner};
    const pdevs_modular_def modular = {.struct_size = sizeof modular, .source = inner};
    pdevs_status status = is_classic ? pdevs_add_classic(outer, PDEVS_NONE, "outer", &classic, NULL)
                                     : pdevs_add_modular(outer, PDEVS_NONE, "outer", &modular, NULL);
    pdevs_model_destroy(inner);
    for (pdevs_id i = 1; !status && i <= 3; i++) {
        pdevs_members found =
            pdevs_model_members(outer, is_classic ? 0 : i, PDEVS_SUBJECT_STATE, is_classic ? i : 0);
        cr_assert_eq(found.count, i == (is_classic ? 3 : 2) ? 0 : jobs.count);
        cr_assert_str_eq(pdevs_model_members(outer, 0, PDEVS_SUBJECT_INPUT, 1).items[0].name, "kind");
    }
    pdevs_model_destroy(outer);
    return status;
}

Test(members, classic_and_modular_nodes_take_those_of_the_model_that_they_wrap) {
    fail_each_allocation(wrap, model);
    fail_each_allocation(wrap, NULL);
}

Test(members, what_is_wrong_is_refused_with_its_place) {
    const pdevs_member twins[] = {job[0], job[0]}, nameless = {NULL, PDEVS_SCALAR_BOOL, 0, 0},
                       untyped = {"x", 0, 0, 0}, huge = {"x", PDEVS_SCALAR_DOUBLE, 8, SIZE_MAX / 8 + 1};
    const struct {
        pdevs_id node;
        pdevs_subject subject;
        uint64_t which;
        pdevs_members members;
        const char *says;
    } cases[] = {
        {9, PDEVS_SUBJECT_STATE, 0, jobs, "there is no node 9"},
        {1, (pdevs_subject)3, 0, jobs, "top/press: a description needs a known subject"},
        {1, PDEVS_SUBJECT_STATE, 0, {NULL, 1}, "an array of members"},
        {1, PDEVS_SUBJECT_OUTPUT, 2, jobs, "top/press has no output 2"},
        {1, PDEVS_SUBJECT_INPUT, PDEVS_NO_INDEX, jobs, "member 1 'at.x' of its input reaches past the end"},
        {1, PDEVS_SUBJECT_STATE, 0, {&huge, 1}, "reaches past the end"},
        {1,
         PDEVS_SUBJECT_STATE,
         0,
         {twins, 2},
         "member 1 'kind' of its state has the name of an earlier one"},
        {1, PDEVS_SUBJECT_STATE, 0, {&nameless, 1}, "has no name"},
        {1, PDEVS_SUBJECT_STATE, 0, {&untyped, 1}, "is of an unknown type"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        destroy();
        create();
        add_atomics(model);
        cr_assert_eq(
            pdevs_model_describe(model, cases[i].node, cases[i].subject, cases[i].which, cases[i].members),
            PDEVS_ERROR_ARGUMENT);
        cr_assert(strstr(pdevs_model_error(model), cases[i].says), "%s", pdevs_model_error(model));
    }
}

static pdevs_event_info info_of(pdevs_event event) {
    pdevs_event_info info = {.struct_size = sizeof info};
    cr_assert_eq(pdevs_model_event(model, &event, &info), PDEVS_OK);
    return info;
}

Test(members, an_output_within_a_classic_node_has_the_port_of_its_sender) {
    pdevs_model *network = NULL;
    pdevs_model_create(NULL, &network);
    add_atomics(network);
    pdevs_model_describe(network, 1, PDEVS_SUBJECT_OUTPUT, 1, kinds);
    const pdevs_classic_def classic = {.struct_size = sizeof classic, .network = network};
    cr_assert_eq(pdevs_add_classic(model, PDEVS_NONE, "classic", &classic, NULL), PDEVS_OK);
    pdevs_model_destroy(network);
    pdevs_event_info info =
        info_of((pdevs_event){.index = 2, .kind = PDEVS_EVENT_OUTPUT, .port = 1, .size = 1});
    cr_expect_str_eq(info.port, "kind");
    cr_expect_eq(info.members.count, 1);
    cr_expect_eq(pdevs_model_event(model, &(pdevs_event){.index = 2, .port = 2}, &info),
                 PDEVS_ERROR_ARGUMENT);
}

Test(members, an_event_shows_none_of_the_kernels_own_bytes) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {3}};
    const pdevs_celldevs_def cells = {
        .struct_size = sizeof cells, .grid = &grid, .state_size = 3, .local = do_nothing};
    pdevs_add_celldevs(model, PDEVS_NONE, "cells", &cells, NULL);
    pdevs_node_info cell = {.struct_size = sizeof cell};
    cr_assert_eq(pdevs_model_node(model, 1, &cell), PDEVS_OK);
    cr_assert_gt(cell.state_size, 3);
    pdevs_event event = {
        .index = PDEVS_NO_INDEX, .node = 1, .kind = PDEVS_EVENT_INTERNAL, .size = cell.state_size};
    cr_expect_eq(info_of(event).size, 3);
}

Test(members, a_digest_sees_the_members_and_not_what_lies_between) {
    add_atomics(model);
    pdevs_model_describe(model, 1, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX, jobs);
    pdevs_sim *sim = NULL;
    cr_assert_eq(pdevs_sim_create(model, NULL, &sim), PDEVS_OK);
    const struct {
        pdevs_id node;
        size_t byte;
        bool counts;
    } edits[] = {{1, 1, false},
                 {1, offsetof(struct job, label) + 1, false},
                 {1, offsetof(struct job, label), true},
                 {2, sizeof(struct job) - 1, true},
                 {3, 1, true}};
    for (size_t i = 0; i < sizeof edits / sizeof edits[0]; i++) {
        unsigned char state[sizeof(struct job)] = {0};
        state[edits[i].byte] = 1;
        uint64_t before = 0, after = 0;
        cr_assert(!pdevs_sim_digest(sim, &before) &&
                  !pdevs_sim_write_state(sim, edits[i].node, state, sizeof state) &&
                  !pdevs_sim_digest(sim, &after));
        cr_expect_eq(before != after, edits[i].counts, "edit %zu", i);
    }
    pdevs_sim_destroy(sim);
}

#include "fixtures/story.h"

#include <pdevs/worldviews.h>

/* Components add themselves to the root, and get these indices. */
enum { A, B, C };

static pdevs_model *empty_node(pdevs_multidevs_def def) {
    pdevs_model *model = story_model();
    def.struct_size = sizeof def;
    def.inputs = def.outputs = story_port;
    pdevs_add_multidevs(model, PDEVS_NONE, "m", &def, NULL);
    return model;
}

static pdevs_type define(pdevs_model *model, pdevs_multidevs_component_def def) {
    def.struct_size = sizeof def;
    def.state_size = sizeof(uint64_t);
    pdevs_type type = 0;
    pdevs_define_multidevs_component(model, &def, &type);
    return type;
}

static void add(pdevs_model *model, pdevs_type type, pdevs_multidevs_member_def def) {
    def.struct_size = sizeof def;
    pdevs_multidevs_add(model, 0, type, &def, NULL);
}

#define READS(...) .influencers = (uint64_t[]){__VA_ARGS__}, .influencer_count = 1
#define WRITES(...) .influencees = (uint64_t[]){__VA_ARGS__}, .influencee_count = 1

static void expect_story(pdevs_model *model, const struct story_input *inputs, double until,
                         const char *text) {
    struct story story = story_everywhere(model, inputs, until);
    cr_expect_str_eq(story.text, text, "%s", story.text);
    pdevs_model_destroy(model);
}

static double state_is_advance(pdevs_context *context, const void *state) {
    (void)context;
    uint64_t advance = *(const uint64_t *)state;
    return advance ? (double)advance : INFINITY;
}

static void rest(pdevs_context *context, void *state) {
    (void)context;
    *(uint64_t *)state = 0;
}

typedef void *opener(pdevs_context *context, uint64_t component);

struct order {
    opener *open;
    uint64_t target, value;
};

static void obey_order(pdevs_context *context, void *state) {
    const struct order *order = context->user;
    rest(context, state);
    *(uint64_t *)order->open(context, order->target) = order->value;
}

/* At time 2, a gives b a new time advance. */
static pdevs_model *setter(const struct order *order) {
    pdevs_model *model = empty_node((pdevs_multidevs_def){0});
    pdevs_multidevs_component_def def = {
        .time_advance = state_is_advance, .internal = obey_order, .user = (void *)order};
    add(model, define(model, def),
        (pdevs_multidevs_member_def){.name = "a", .state = &(uint64_t){2}, WRITES(B), READS(C)});
    def.internal = rest;
    pdevs_type plain = define(model, def);
    add(model, plain, (pdevs_multidevs_member_def){.name = "b", .state = &(uint64_t){9}, .elapsed = 0.5});
    add(model, plain, (pdevs_multidevs_member_def){0});
    add(model, plain, (pdevs_multidevs_member_def){0});
    return model;
}

Test(multidevs, a_write_keeps_the_clock_and_a_restart_does_not) {
    expect_story(setter(&(struct order){pdevs_multidevs_write, B, 5}), NULL, 20,
                 "2.0 I m/a 0; 2.0 R m/b 5; 4.5.0 I m/b 0; ");
    expect_story(setter(&(struct order){pdevs_multidevs_restart, B, 5}), NULL, 20,
                 "2.0 I m/a 0; 2.0 R m/b 5; 7.0 I m/b 0; ");
}

static void *cast_away_const(pdevs_context *context, uint64_t component) {
    return (void *)pdevs_multidevs_read(context, component);
}

static double write_in_advance(pdevs_context *context, const void *state) {
    (void)state;
    *(uint64_t *)pdevs_multidevs_write(context, context->index) = 1;
    return 1;
}

static double atomic_advance(pdevs_context *context, const void *state) {
    (void)state;
    return pdevs_multidevs_elapsed(context, 0);
}

Test(multidevs, broken_rules_fail_the_run) {
    story_fails(setter(&(struct order){pdevs_multidevs_write, B, 1}), PDEVS_ERROR_TIME,
                "is less than its elapsed time, 2.5");
    story_fails(setter(&(struct order){pdevs_multidevs_write, C, 1}), PDEVS_ERROR_MODEL,
                "it wrote m[2], which is not its influencee");
    story_fails(setter(&(struct order){cast_away_const, 3, 1}), PDEVS_ERROR_MODEL,
                "it read m[3], which is not its influencer");
    story_fails(setter(&(struct order){cast_away_const, C, 1}), PDEVS_ERROR_MODEL,
                "m[2], which it was given only to read");
    story_fails(setter(&(struct order){pdevs_multidevs_restart, 4, 1}), PDEVS_ERROR_MODEL,
                "component 4, but there are only 4");

    pdevs_model *model = empty_node((pdevs_multidevs_def){0});
    add(model, define(model, (pdevs_multidevs_component_def){.time_advance = write_in_advance}),
        (pdevs_multidevs_member_def){0});
    story_fails(model, PDEVS_ERROR_MODEL, "only a transition may write");

    model = story_model();
    pdevs_atomic_def atomic = {.struct_size = sizeof atomic, .time_advance = atomic_advance};
    pdevs_type type = 0;
    pdevs_define_atomic(model, &atomic, &type);
    pdevs_add_atomic(model, PDEVS_NONE, NULL, type, NULL, NULL);
    story_fails(model, PDEVS_ERROR_MODEL, "only for multiDEVS components");
}

static pdevs_model *with_component(pdevs_multidevs_member_def def) {
    pdevs_model *model = empty_node((pdevs_multidevs_def){0});
    add(model, define(model, (pdevs_multidevs_component_def){0}), def);
    return model;
}

Test(multidevs, bad_components_are_refused) {
    story_fails(empty_node((pdevs_multidevs_def){0}), PDEVS_ERROR_MODEL, "m has no components");
    story_fails(with_component((pdevs_multidevs_member_def){READS(7)}), PDEVS_ERROR_MODEL,
                "m[0] names component 7");
    story_fails(with_component((pdevs_multidevs_member_def){WRITES(UINT64_MAX)}), PDEVS_ERROR_ARGUMENT,
                "impossible index");
    story_fails(with_component((pdevs_multidevs_member_def){.influencer_count = 1}), PDEVS_ERROR_ARGUMENT,
                "are NULL");
    story_fails(with_component((pdevs_multidevs_member_def){.elapsed = -1}), PDEVS_ERROR_TIME,
                "elapsed time is negative");

    pdevs_model *model = empty_node((pdevs_multidevs_def){0});
    add(model, story_counter(model, NULL), (pdevs_multidevs_member_def){0});
    story_fails(model, PDEVS_ERROR_ARGUMENT, "its type is not one of multiDEVS");

    model = story_model();
    pdevs_add_coupled(model, PDEVS_NONE, "top", NULL, NULL);
    add(model, define(model, (pdevs_multidevs_component_def){0}), (pdevs_multidevs_member_def){0});
    story_fails(model, PDEVS_ERROR_ARGUMENT, "top is not a multiDEVS model");
}

static size_t largest_state(pdevs_context *context, const uint64_t *imminent, size_t count) {
    size_t best = 0;
    for (size_t i = 1; i < count; i++)
        if (*(const uint64_t *)pdevs_multidevs_read(context, imminent[i]) >
            *(const uint64_t *)pdevs_multidevs_read(context, imminent[best]))
            best = i;
    return best;
}

Test(multidevs, select_may_read_the_states) {
    pdevs_model *model = empty_node((pdevs_multidevs_def){.select = largest_state});
    pdevs_type type =
        define(model, (pdevs_multidevs_component_def){.time_advance = state_is_advance, .internal = rest});
    const uint64_t advances[] = {2, 3, 1};
    for (size_t i = 0; i < 3; i++)
        add(model, type,
            (pdevs_multidevs_member_def){.state = &advances[i], .elapsed = (double)advances[i] - 1});
    expect_story(model, NULL, 5, "1.0 I m[1] 0; 1.1 I m[0] 0; 1.2 I m[2] 0; ");
}

static void take_odd(pdevs_context *context, const void *state, double elapsed, const pdevs_message *input) {
    (void)state;
    uint64_t value = *(const uint64_t *)input->data;
    if (value % 2) *(uint64_t *)pdevs_multidevs_restart(context, context->index) = value + (uint64_t)elapsed;
}

static void send_state(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, state);
}

Test(multidevs, is_a_child_of_a_parallel_coupled_model) {
    static const double never = INFINITY;
    pdevs_model *model = story_model();
    pdevs_coupled_def top = {.struct_size = sizeof top, .inputs = story_port};
    pdevs_add_coupled(model, PDEVS_NONE, "top", &top, NULL);
    pdevs_multidevs_def def = {.struct_size = sizeof def, .inputs = story_port, .outputs = story_port};
    pdevs_id node = 0, sink = 0;
    pdevs_add_multidevs(model, 0, "m", &def, &node);
    pdevs_multidevs_component_def type = {
        .time_advance = state_is_advance, .output = send_state, .internal = rest, .external = take_odd};
    pdevs_multidevs_add(model, node, define(model, type), NULL, NULL);
    pdevs_add_atomic(model, 0, "sink", story_counter(model, &never), NULL, &sink);
    pdevs_connect(model, 0, 0, node, 0);
    pdevs_connect(model, node, 0, sink, 0);
    const struct story_input inputs[] = {{1, 3}, {2, 8}, {5, 1}, {0, 0}};
    expect_story(model, inputs, 9,
                 "1.0 E top/m[0] 4; 2.0 E top/m[0] 4; 5.0 Y top/m[0] 4; 5.0 I top/m[0] 0; 5.0 E top/m[0] 1; "
                 "5.0 E top/sink 4; 6.0 Y top/m[0] 1; 6.0 I top/m[0] 0; 6.0 E top/sink 5; ");
}

/* The world views. */

struct controlled {
    pdevs_control control;
    uint64_t value;
};

enum { RAISE, CALL_OFF };

static void raise_value(pdevs_context *context, void *state) {
    if (++((struct controlled *)state)->value < 3) {
        pdevs_schedule(context, context->index, 2, RAISE);
    } else {
        pdevs_schedule(context, context->index, 1, CALL_OFF);
    }
}

static void call_off(pdevs_context *context, void *state) {
    (void)state;
    pdevs_schedule(context, C, INFINITY, 0);
}

static bool a_is_two(pdevs_context *context, const void *state) {
    (void)state;
    return ((const struct controlled *)pdevs_multidevs_read(context, A))->value == 2;
}

static void wait_then_pause(pdevs_context *context, void *state) {
    struct controlled *self = state;
    self->value = self->control.point;
    if (self->control.point == 0)
        pdevs_wait_until(context, *(const uint32_t *)context->user, 1);
    else if (self->control.point == 1)
        pdevs_wait(context, 4, 2);
}

/* The events of a raise it at times 0, 2 and 4. The activity b, due from time 1, and the process c wait for
 * it to be 2. At time 5 it cancels the process's pause. */
static pdevs_model *three_views(const uint32_t *awaited, uint32_t first_event, bool c_is_process) {
    pdevs_model *model = empty_node((pdevs_multidevs_def){0});
    pdevs_events_def events = {.struct_size = sizeof events,
                               .state_size = sizeof(struct controlled),
                               .routines = (pdevs_routine_fn *[]){raise_value, call_off},
                               .routine_count = 2};
    pdevs_activity_def activity = {.struct_size = sizeof activity,
                                   .state_size = sizeof(uint64_t),
                                   .time_advance = state_is_advance,
                                   .condition = a_is_two,
                                   .action = rest};
    pdevs_process_def process = {.struct_size = sizeof process,
                                 .state_size = sizeof(struct controlled),
                                 .body = wait_then_pause,
                                 .conditions = (pdevs_condition_fn *[]){a_is_two},
                                 .condition_count = 1,
                                 .user = (void *)awaited};
    pdevs_type types[3];
    pdevs_define_events(model, &events, &types[A]);
    pdevs_define_activity(model, &activity, &types[B]);
    pdevs_define_process(model, &process, &types[C]);
    struct controlled start = {.control.point = first_event};
    add(model, types[A], (pdevs_multidevs_member_def){.name = "a", .state = &start, WRITES(C)});
    add(model, types[B],
        (pdevs_multidevs_member_def){.name = "b", .state = &(uint64_t){1}, READS(A), .rank = 1});
    add(model, types[c_is_process ? C : B], (pdevs_multidevs_member_def){.name = "c", READS(A)});
    return model;
}

Test(worldviews, due_events_happen_once_their_condition_holds) {
    expect_story(three_views(&(uint32_t){0}, RAISE, true), NULL, 20,
                 "0.0 I m/a 1; 0.1 I m/c 0; 2.0 I m/a 2; 2.1 I m/c 1; 2.2 I m/b 0; 4.0 I m/a 3; 5.0 I m/a 3; "
                 "5.0 R m/c 1; ");
}

Test(worldviews, a_write_by_the_host_tests_the_conditions) {
    pdevs_model *model = three_views(&(uint32_t){0}, RAISE, true);
    struct story story;
    pdevs_sim *sim = story_begin(model, NULL, &story);
    cr_assert_eq(pdevs_sim_run(sim, 1.5, NULL), PDEVS_OK);
    pdevs_view view = {.struct_size = sizeof view,
                       .box = {{A}, {1}},
                       .size = sizeof(struct controlled),
                       .data = &(struct controlled){{.delay = INFINITY}, 2}};
    cr_assert_eq(pdevs_sim_write(sim, 0, &view), PDEVS_OK);
    cr_assert_eq(pdevs_sim_run(sim, INFINITY, NULL), PDEVS_OK);
    cr_expect_str_eq(story.text, "0.0 I m/a 1; 0.1 I m/c 0; 1.5.0 I m/c 1; 1.5.1 I m/b 0; 5.5.0 I m/c 2; ");
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

Test(worldviews, bad_points_and_conditions_fail_the_run) {
    story_fails(three_views(&(uint32_t){1}, RAISE, true), PDEVS_ERROR_MODEL,
                "waits for condition 1, but has only 1");
    story_fails(three_views(&(uint32_t){0}, 2, true), PDEVS_ERROR_MODEL, "event 2 is due, but it has only 2");
    story_fails(three_views(&(uint32_t){0}, CALL_OFF, false), PDEVS_ERROR_MODEL, "m/c cannot be scheduled");
}

Test(worldviews, bad_definitions_are_refused) {
    pdevs_type type = 0;
    pdevs_model *model = story_model();
    pdevs_define_events(model, &(pdevs_events_def){.struct_size = sizeof(pdevs_events_def), .name = "e"},
                        &type);
    story_fails(model, PDEVS_ERROR_ARGUMENT, "e needs a state that starts with a pdevs_control");
    model = story_model();
    pdevs_define_events(
        model, &(pdevs_events_def){.struct_size = sizeof(pdevs_events_def), .routine_count = 1}, &type);
    story_fails(model, PDEVS_ERROR_ARGUMENT, "has a routine that is NULL");
    pdevs_process_def process = {.struct_size = sizeof process, .condition_count = 1};
    model = story_model();
    pdevs_define_process(model, &process, &type);
    story_fails(model, PDEVS_ERROR_ARGUMENT, "needs a body");
    process.body = rest;
    model = story_model();
    pdevs_define_process(model, &process, &type);
    story_fails(model, PDEVS_ERROR_ARGUMENT, "has a condition that is NULL");
}

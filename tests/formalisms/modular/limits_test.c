/* Input in the middle of a round, rounding, and what modularisation refuses. */
#include "fixtures/story.h"
#include "support/allocator.h"

#include <pdevs/inspect.h>
#include <pdevs/modular.h>

static double every_second(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state, (void)self;
    return 1;
}

static void call_out(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state, (void)self;
    pdevs_emit(context, 0, &(uint64_t){1});
    pdevs_emit(context, 0, &(uint64_t){2});
}

static void take_each(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                      pdevs_bag input) {
    (void)context, (void)state, (void)elapsed;
    for (size_t i = 0; i < input.count; i++)
        pdevs_propose(self, PDEVS_SELF, input.messages[i].data, sizeof(uint64_t));
}

static void append_digits(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)context, (void)elapsed;
    for (size_t i = 0; i < proposals.count; i++)
        *(uint64_t *)state = *(uint64_t *)state * 10 + *(const uint64_t *)proposals.items[i].data;
}

static double echo_advance(pdevs_context *context, const void *state) {
    (void)context;
    return *(const uint64_t *)state ? 0 : INFINITY;
}

static void echo_output(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, state);
}

static void echo_internal(pdevs_context *context, void *state) {
    (void)context;
    --*(uint64_t *)state;
}

static void echo_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context, (void)elapsed;
    *(uint64_t *)state = input.count + 1;
}

/* Each second the component calls out twice, and an echo answers 3, 2 and 1 in the next three steps. */
static pdevs_model *with_echo(pdevs_modular_def def, const pdevs_allocator *allocator) {
    pdevs_model_def options = {sizeof options, allocator};
    pdevs_model *model = NULL;
    pdevs_model_create(&options, &model);
    pdevs_model_create(&options, &def.source);
    pdevs_component_def caller = {.struct_size = sizeof caller,
                                  .state_size = sizeof(uint64_t),
                                  .time_advance = every_second,
                                  .output = call_out,
                                  .external = take_each,
                                  .reaction = append_digits};
    pdevs_type type = 0;
    pdevs_define_component(def.source, &caller, &type);
    pdevs_add_multi(def.source, PDEVS_NONE, "old",
                    &(pdevs_multi_def){sizeof(pdevs_multi_def), story_port, story_port}, NULL);
    pdevs_multi_add(def.source, 0, type, NULL, NULL);

    def.struct_size = sizeof def;
    pdevs_add_coupled(model, PDEVS_NONE, "top", NULL, NULL);
    pdevs_add_modular(model, 0, "m", &def, NULL);
    pdevs_model_destroy(def.source);
    pdevs_atomic_def echo = {.struct_size = sizeof echo,
                             .state_size = sizeof(uint64_t),
                             .inputs = story_port,
                             .outputs = story_port,
                             .time_advance = echo_advance,
                             .output = echo_output,
                             .internal = echo_internal,
                             .external = echo_external};
    pdevs_id id = 0;
    pdevs_define_atomic(model, &echo, &type);
    pdevs_add_atomic(model, 0, "echo", type, NULL, &id);
    pdevs_connect(model, 1, 0, id, 0);
    pdevs_connect(model, id, 0, 1, 0);
    return model;
}

static pdevs_status hear_the_echoes(void *user, const pdevs_allocator *allocator) {
    (void)user;
    pdevs_model *model = with_echo((pdevs_modular_def){.max_proposals = 3}, allocator);
    pdevs_sim *sim = NULL;
    pdevs_node_info info = {.struct_size = sizeof info};
    uint64_t state[64];
    pdevs_status status =
        pdevs_sim_create(model, &(pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = 1}, &sim);
    if (!status) status = pdevs_sim_run(sim, 2, NULL);
    if (!status) status = pdevs_model_node(model, 2, &info);
    if (!status) status = pdevs_sim_read_state(sim, 2, state, info.state_size);
    if (!status) cr_expect_eq(state[0], 321321);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

Test(modular, input_within_a_round_waits_for_the_next) {
    cr_expect_eq(hear_the_echoes(NULL, NULL), PDEVS_OK);
    pdevs_model *model = with_echo((pdevs_modular_def){.max_proposals = 3}, NULL);
    story_everywhere(model, NULL, 3);
    pdevs_model_destroy(model);
}

Test(modular, survives_the_failure_of_any_allocation) {
    fail_each_allocation(hear_the_echoes, NULL);
}

Test(modular, what_does_not_fit_in_a_state_fails_the_run) {
    story_fails(with_echo((pdevs_modular_def){0}, NULL), PDEVS_ERROR_MODEL,
                "top/m[0] at time 1: it made more than 2 proposals");
    story_fails(with_echo((pdevs_modular_def){.max_held_inputs = 1}, NULL), PDEVS_ERROR_MODEL,
                "more than 1 inputs wait");
    story_fails(with_echo((pdevs_modular_def){.max_held_inputs = UINT64_MAX}, NULL), PDEVS_ERROR_ARGUMENT,
                "do not fit in a state");
    story_fails(with_echo((pdevs_modular_def){.max_proposals = UINT32_MAX}, NULL), PDEVS_ERROR_ARGUMENT,
                "the limit is");
}

Test(modular, bad_sources_are_refused) {
    story_fails(with_echo((pdevs_modular_def){.multi = 1}, NULL), PDEVS_ERROR_ARGUMENT,
                "was not made by pdevs_add_multi");
    pdevs_modular_def def = {.struct_size = sizeof def};
    pdevs_model *model = story_model();
    pdevs_add_modular(model, PDEVS_NONE, "m", &def, NULL);
    story_fails(model, PDEVS_ERROR_MEMORY, "the source of m is NULL");
    model = def.source = story_model();
    pdevs_add_modular(model, PDEVS_NONE, "m", &def, NULL);
    story_fails(model, PDEVS_ERROR_ARGUMENT, "m needs its source in a model of its own");
    model = story_model();
    def.source = story_model();
    pdevs_add_modular(model, PDEVS_NONE, "m", &def, NULL);
    pdevs_model_destroy(def.source);
    story_fails(model, PDEVS_ERROR_MODEL, "in the source of m: the model is empty");
}

static double once(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    return context->time == 0 ? *(const double *)state : INFINITY;
}

Test(modular, a_copy_leaves_the_deadline_exact) {
    const double times[] = {0.2, 0.9};
    cr_assert_neq(times[0] + (times[1] - times[0]), times[1]);
    pdevs_modular_def def = {.struct_size = sizeof def, .source = story_model()};
    pdevs_component_def timer = {
        .struct_size = sizeof timer, .state_size = sizeof(double), .time_advance = once, .output = call_out};
    pdevs_type type = 0;
    pdevs_define_component(def.source, &timer, &type);
    pdevs_add_multi(def.source, PDEVS_NONE, NULL,
                    &(pdevs_multi_def){.struct_size = sizeof(pdevs_multi_def), .outputs = story_port}, NULL);
    for (size_t i = 0; i < 2; i++) {
        pdevs_member_def member = {.struct_size = sizeof member,
                                   .state = &times[i],
                                   .influencers = &(uint64_t){0},
                                   .influencer_count = 1};
        pdevs_multi_add(def.source, 0, type, &member, NULL);
    }
    pdevs_model *model = story_model();
    pdevs_add_modular(model, PDEVS_NONE, NULL, &def, NULL);
    struct story story;
    pdevs_sim *sim = story_begin(model, NULL, &story);
    cr_assert_eq(pdevs_sim_run(sim, INFINITY, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, 4);
    cr_expect_eq(outputs[3].time, times[1]);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    pdevs_model_destroy(def.source);
}

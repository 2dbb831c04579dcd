/* Latencies, groups, sends and least advances, against values that come from no simulator. */
#include "corpus/rules.h"
#include "fixtures/runs.h"
#include "fixtures/senders.h"
#include "support/allocator.h"

#include <pdevs/pdevs.h>

#include <stdio.h>

static pdevs_stats stats_of(pdevs_sim *sim) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    EXPECT_OK(pdevs_sim_stats(sim, &stats));
    return stats;
}

Test(send, phold_gives_the_digest_of_a_plain_heap) {
    const uint32_t size = 37;
    pdevs_sim *sim = run_model(built(build_phold, &size), 21);
    uint64_t states[37], digest = 0;
    EXPECT_OK(pdevs_sim_read_states(sim, 1, size, states, sizeof *states));
    for (uint64_t i = 0; i < size; i++) digest += mix(i ^ mix(states[i]));
    cr_expect_eq(digest, 0xe18e51ec20e9e0b8);
    cr_expect_eq(stats_of(sim).tallies[0], 3066);
    cr_expect_eq(stats_of(sim).messages, 3066);
    pdevs_sim_destroy(sim);
    expect_same_everywhere(build_phold, &size, 1);
    expect_on_ranks(build_phold, &size, 1, PDEVS_OK);
    expect_survives_scarcity(build_phold, &size, 2);
}

Test(send, clients_time_out_as_often_as_theory_says) {
    pdevs_sim *sim = NULL;
    pdevs_model *model = built(build_clients, NULL);
    EXPECT_OK(pdevs_sim_create(model, &(pdevs_sim_def){sizeof(pdevs_sim_def), .threads = 1}, &sim));
    EXPECT_OK(pdevs_sim_run(sim, 2000, NULL));
    pdevs_stats stats = stats_of(sim);
    double late = exp(-(PATIENCE - 2 * NETWORK_LATENCY) / MEAN_SERVICE);
    double cycle = MEAN_THINKING + 2 * NETWORK_LATENCY + MEAN_SERVICE * (1 - late);
    double requests = (double)(stats.tallies[ANSWERED] + stats.tallies[TIMED_OUT]);
    cr_expect_float_eq((double)stats.tallies[TIMED_OUT] / requests, late, 0.012);
    cr_expect_float_eq(CLIENTS * 2000 / requests, cycle, 0.05);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    expect_same_everywhere(build_clients, NULL, 4);
    expect_survives_scarcity(build_clients, NULL, 4);
}

Test(send, parts_take_at_least_their_machining_and_conveying) {
    pdevs_sim *sim = run_model(built(build_sites, NULL), 40);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    double youngest = INFINITY;
    for (size_t i = 0; i < count; i++) youngest = fmin(youngest, *(const double *)outputs[i].message.data);
    cr_expect_float_eq(youngest, 3 * MACHINING + 2 * CONVEYING, 1e-12);
    cr_expect_float_eq((double)count, SITES * (40 - youngest) / 1.5, 15);
    pdevs_sim_destroy(sim);
    cr_expect_gt(expect_same_everywhere(build_sites, NULL, 7), 10);
}

Test(send, a_group_takes_memory_in_proportion_to_its_members) {
    uint64_t peaks[2];
    for (int i = 0; i < 2; i++) {
        const uint32_t size = i ? 16000 : 4000;
        struct counting_allocator counter;
        counting_allocator_init(&counter);
        pdevs_model *model = NULL;
        pdevs_sim *sim = NULL;
        pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &counter.allocator}, &model);
        build_phold(model, &size);
        EXPECT_OK(pdevs_sim_create(model, &(pdevs_sim_def){sizeof(pdevs_sim_def), .threads = 1}, &sim));
        EXPECT_OK(pdevs_sim_run(sim, 1, NULL));
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
        peaks[i] = counter.peak_bytes;
    }
    cr_expect_lt(peaks[1], 5 * peaks[0]);
    cr_expect_lt(peaks[1], 16000 * 600);
}

/* A talker is due at 1, 2 and 3, and does what its script says. Output 0 is coupled to the root with a
 * latency of 1, output 1 to a group of itself with 0.5, and output 2 to the root with none. */
struct script {
    void (*start)(pdevs_context *context, void *state);
    void (*output)(pdevs_context *context, const void *state);
    void (*internal)(pdevs_context *context, void *state);
    double least_advance, latency;
};

static double until_three(pdevs_context *context, const void *state) {
    (void)state;
    return context->time < 3 ? floor(context->time + 1) - context->time : INFINITY;
}

static void build_talker(pdevs_model *model, const void *argument) {
    const struct script *script = argument;
    const pdevs_port_def outputs[] = {{"late", 8}, {"group", 8}, {"soon", 8}};
    const pdevs_atomic_def def = {.struct_size = sizeof def,
                                  .inputs = {real_port, 1},
                                  .outputs = PDEVS_PORTS(outputs),
                                  .start = script->start,
                                  .time_advance = until_three,
                                  .output = script->output,
                                  .internal = script->internal,
                                  .least_advance = script->least_advance};
    pdevs_type type = 0;
    pdevs_group group = 0;
    add_root(model);
    pdevs_define_atomic(model, &def, &type);
    pdevs_add_atomic(model, 0, "talker", type, NULL, NULL);
    pdevs_define_group(model, "circle", 0.5, &group);
    pdevs_join_group(model, group, 1, 0);
    pdevs_connect_group(model, 1, 1, group);
    pdevs_connect_delayed(model, 1, 0, 0, 0, script->latency > 0 ? script->latency : 1);
    pdevs_connect(model, 1, 2, 0, 0);
}

static void first_of_all(pdevs_context *context, void *state) {
    (void)state;
    pdevs_emit_after(context, 0, 3, &(double){1});
}

static void then_in_outputs(pdevs_context *context, const void *state) {
    (void)state;
    if (context->time == 1) pdevs_emit_after(context, 2, 2, &(double){2});
    if (context->time == 2) pdevs_emit(context, 0, &(double){4});
    if (context->time == 3) pdevs_emit_after(context, 2, 0, &(double){6});
}

static void and_in_transitions(pdevs_context *context, void *state) {
    (void)state;
    if (context->time < 3) pdevs_emit_after(context, 0, 3 - context->time, &(double){2 * context->time + 1});
}

Test(send, a_bag_is_in_order_of_sending) {
    const struct script script = {
        .start = first_of_all, .output = then_in_outputs, .internal = and_in_transitions};
    pdevs_sim *sim = run_model(built(build_talker, &script), 10);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, 6);
    for (size_t i = 0; i < count; i++) {
        cr_expect(outputs[i].time == 3 && outputs[i].step == 0 && outputs[i].message.sender == 1);
        cr_expect_eq(*(const double *)outputs[i].message.data, (double)i + 1);
    }
    pdevs_sim_destroy(sim);
    expect_same_everywhere(build_talker, &script, 10);
}

#define EXPECT_TEXT(text, wanted) cr_expect_not_null(strstr(text, wanted), "'%s' lacks '%s'", text, wanted)

/* One process runs one test. */
static struct wrong_send {
    pdevs_port port;
    pdevs_id receiver; /* PDEVS_NONE for pdevs_emit_after */
    double delay;
    pdevs_status status;
    const char *text;
} wrong;

static void send_wrongly(pdevs_context *context, void *state) {
    (void)state;
    if (wrong.receiver == PDEVS_NONE) {
        pdevs_emit_after(context, wrong.port, wrong.delay, &context->time);
    } else {
        pdevs_send(context, wrong.port, wrong.receiver, wrong.delay, &context->time);
    }
}

Test(send, a_wrong_send_names_its_sender) {
    const struct wrong_send cases[] = {
        {1, 0, 1, PDEVS_ERROR_MODEL, "which is not in group circle"},
        {1, 77, 1, PDEVS_ERROR_MODEL, "it sent on output 1 to node 77, which is not in group circle"},
        {0, 1, 1, PDEVS_ERROR_MODEL, "it named a receiver on output 0, which has no group"},
        {3, 1, 1, PDEVS_ERROR_MODEL, "unknown port"},
        {1, 1, 0.25, PDEVS_ERROR_TIME, "its delay of 0.25 on output 1 is less than the latency, 0.5"},
        {0, PDEVS_NONE, 0.5, PDEVS_ERROR_TIME, "its delay of 0.5 on output 0 is less than the latency, 1"},
        {2, PDEVS_NONE, 0, PDEVS_ERROR_TIME, "is allowed only in its output function"},
        {2, PDEVS_NONE, 1e-20, PDEVS_ERROR_TIME, "is lost to rounding"},
        {2, PDEVS_NONE, -1, PDEVS_ERROR_TIME, "is negative or not finite"},
        {1, 1, NAN, PDEVS_ERROR_TIME, "is negative or not finite"},
        {1, 1, INFINITY, PDEVS_ERROR_TIME, "is negative or not finite"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wrong = cases[i];
        const char *text = expect_failure_everywhere(build_talker, &(struct script){.internal = send_wrongly},
                                                     9, wrong.status);
        EXPECT_TEXT(text, "/talker at time 1: ");
        EXPECT_TEXT(text, wrong.text);
    }
}

Test(send, a_latency_that_is_lost_to_rounding_fails_the_run) {
    const char *text = expect_failure_everywhere(
        build_talker, &(struct script){.output = then_in_outputs, .latency = 1e-20}, 9, PDEVS_ERROR_TIME);
    EXPECT_TEXT(text, "/talker at time 2: the latency of its message is lost to rounding");
}

static void tell_the_group(pdevs_context *context, const void *state) {
    (void)state;
    pdevs_emit(context, 1, &context->time);
}

Test(send, a_least_advance_is_checked) {
    const char *text = expect_failure_everywhere(
        build_talker, &(struct script){.output = tell_the_group, .least_advance = 0.75}, 9, PDEVS_ERROR_TIME);
    EXPECT_TEXT(text, "/talker at time 1.5: its time advance of 0.5 is less than its least advance, 0.75");
    expect_same_everywhere(build_talker, &(struct script){.output = tell_the_group, .least_advance = 0.5}, 9);
    pdevs_model *model = built(build_talker, &(struct script){.least_advance = 2});
    pdevs_sim *sim = NULL;
    cr_expect_eq(pdevs_sim_create(model, NULL, &sim), PDEVS_ERROR_TIME);
    EXPECT_TEXT(pdevs_sim_error(sim), "/talker at time 0: its time advance of 1 is less");
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static pdevs_model *talker(void) {
    return built(build_talker, &(struct script){0});
}

#define EXPECT_REFUSED(call, text)                                                                           \
    do {                                                                                                     \
        pdevs_model *model = talker();                                                                       \
        call;                                                                                                \
        expect_refusal(model, text);                                                                         \
    } while (0)

Test(send, wrong_groups_and_latencies_are_refused) {
    pdevs_group group = 0;
    EXPECT_REFUSED(pdevs_define_group(model, "g", -1, &group), "group g: the latency -1 is negative");
    EXPECT_REFUSED(pdevs_define_group(model, NULL, 1, NULL), "needs a place for the group");
    EXPECT_REFUSED(pdevs_join_group(model, 5, 1, 0), "there is no group 5");
    EXPECT_REFUSED(pdevs_join_group(model, 0, 9, 0), "node 9 cannot join group circle");
    EXPECT_REFUSED(pdevs_join_group(model, 0, 0, 0), "it is not a leaf");
    EXPECT_REFUSED(pdevs_join_group(model, 0, 1, 4), "talker has no input 4");
    EXPECT_REFUSED(pdevs_connect_group(model, 1, 0, 0), "both to a group and to anything else");
    EXPECT_REFUSED(pdevs_connect(model, 1, 1, 0, 0), "both to a group and to anything else");
    EXPECT_REFUSED(pdevs_connect_delayed(model, 1, 0, 1, 0, 0), "self-coupling");
    EXPECT_REFUSED(pdevs_connect_delayed(model, 1, 0, 1, 0, NAN), "is negative or not finite");
}

Test(send, wrong_members_and_types_are_refused) {
    pdevs_type type = 0;
    pdevs_atomic_def def = {.struct_size = sizeof def, .inputs = {&(pdevs_port_def){"byte", 1}, 1}};
    pdevs_model *model = talker();
    pdevs_define_atomic(model, &def, &type);
    pdevs_add_atomic(model, 0, "small", type, NULL, NULL);
    pdevs_join_group(model, 0, 2, 0);
    expect_refusal(model, "small has 1 bytes, but group circle has 8");
    model = talker();
    pdevs_join_group(model, 0, 1, 0);
    cr_expect_eq(pdevs_model_routes(model, NULL, NULL), PDEVS_ERROR_MODEL);
    expect_refusal(model, "talker has joined group circle twice");
    model = talker();
    def.least_advance = -1;
    pdevs_define_atomic(model, &def, &type);
    expect_refusal(model, "the least advance -1 is negative");
}

static double tick(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

static void send_at_once(pdevs_context *context, void *state, const void *scratch,
                         const pdevs_revised_event *event) {
    (void)state, (void)scratch, (void)event;
    pdevs_emit_after(context, 0, 1, &context->time);
}

static void build_revised(pdevs_model *model, const void *unused) {
    (void)unused;
    const pdevs_revised_def def = {.struct_size = sizeof def,
                                   .outputs = {real_port, 1},
                                   .time_advance = tick,
                                   .transition = send_at_once};
    pdevs_type type = 0;
    add_root(model);
    pdevs_define_revised(model, &def, &type);
    pdevs_add_atomic(model, 0, "gate", type, NULL, NULL);
}

Test(send, other_formalisms_say_what_they_cannot_do) {
    const char *text = expect_failure_everywhere(build_revised, NULL, 9, PDEVS_ERROR_MODEL);
    EXPECT_TEXT(text, "/gate at time 1: it called pdevs_emit_after, which only a PDEVS atomic may do");
    pdevs_model *model = built(build_revised, NULL), *network = talker();
    pdevs_group group = 0;
    pdevs_define_group(model, NULL, 1, &group);
    pdevs_connect_group(model, 1, 0, group);
    expect_refusal(model, "gate cannot send to group #0: it is not a PDEVS atomic");
    pdevs_model_create(NULL, &model);
    pdevs_add_classic(model, PDEVS_NONE, "old",
                      &(pdevs_classic_def){sizeof(pdevs_classic_def), .network = network}, NULL);
    expect_refusal(model, "the network of old has a latency, which Classic DEVS does not know");
    pdevs_model_destroy(network);
}

/* The messages that the two sequential simulators send, counted by hand. */
#include <pdevs/atomic.h>
#include <pdevs/sim.h>

#include <criterion/criterion.h>
#include <math.h>
#include <pthread.h>

static const pdevs_port_def in[] = {{"in", sizeof(int)}};
static const pdevs_port_def out[] = {{"out", sizeof(int)}};

/* A relay holds a number other than 0 for one unit of time, and passes it on, plus 1. */

static double time_advance(pdevs_context *context, const void *state) {
    (void)context;
    return *(const int *)state ? 1 : INFINITY;
}

static void output(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, &(int){*(const int *)state + 1});
}

static void internal(pdevs_context *context, void *state) {
    (void)context;
    *(int *)state = 0;
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    (void)elapsed;
    *(int *)state = *(const int *)input.messages[0].data;
}

/* One relay, within `depth` coupled models that pass their input down and their output up. */
static pdevs_model *nested_relay(uint32_t depth) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_coupled_def box = {sizeof box, PDEVS_PORTS(in), PDEVS_PORTS(out)};
    pdevs_atomic_def relay = {.struct_size = sizeof relay,
                              .name = "relay",
                              .state_size = sizeof(int),
                              .inputs = PDEVS_PORTS(in),
                              .outputs = PDEVS_PORTS(out),
                              .time_advance = time_advance,
                              .output = output,
                              .internal = internal,
                              .external = external};
    pdevs_type type = 0;
    pdevs_define_atomic(model, &relay, &type);
    for (pdevs_id node = 0; node < depth; node++) pdevs_add_coupled(model, node - 1, NULL, &box, NULL);
    pdevs_add_atomic(model, depth - 1, NULL, type, NULL, NULL);
    for (pdevs_id node = 0; node < depth; node++) {
        pdevs_connect(model, node, 0, node + 1, 0);
        pdevs_connect(model, node + 1, 0, node, 0);
    }
    return model;
}

struct job {
    uint32_t depth;
    pdevs_simulator simulator;
    pdevs_status status;
    pdevs_stats stats;
    int answer;
};

static void *relay_once(void *argument) {
    struct job *job = argument;
    pdevs_model *model = nested_relay(job->depth);
    pdevs_sim *sim = NULL;
    pdevs_sim_create(model, &(pdevs_sim_def){sizeof(pdevs_sim_def), .simulator = job->simulator}, &sim);
    pdevs_sim_inject(sim, 2, 0, &(int){41}, sizeof(int));
    job->status = pdevs_sim_run(sim, INFINITY, NULL);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    if (count == 1 && outputs[0].time == 3) job->answer = *(const int *)outputs[0].message.data;
    job->stats.struct_size = sizeof job->stats;
    pdevs_sim_stats(sim, &job->stats);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return NULL;
}

/* With n processors in a line: i, x, @ and y pass each once, and * twice. All but x and y are answered by
 * done, and so is the one x that reaches the simulator. */
static void expect_line_of(const struct job *job, uint64_t n) {
    cr_assert_eq(job->status, PDEVS_OK);
    cr_expect_eq(job->answer, 42);
    cr_expect_eq(job->stats.messages, 2);
    const uint64_t *sent = job->stats.protocol;
    cr_expect_eq(sent[PDEVS_PROTOCOL_INIT], n);
    cr_expect_eq(sent[PDEVS_PROTOCOL_INPUT], n);
    cr_expect_eq(sent[PDEVS_PROTOCOL_COLLECT], n);
    cr_expect_eq(sent[PDEVS_PROTOCOL_OUTPUT], n);
    cr_expect_eq(sent[PDEVS_PROTOCOL_TRANSITION], 2 * n);
    cr_expect_eq(sent[PDEVS_PROTOCOL_DONE], 4 * n + 1);
}

Test(protocol, hierarchical_messages_pass_every_level) {
    for (uint32_t depth = 0; depth < 5; depth++) {
        struct job job = {.depth = depth, .simulator = PDEVS_HIERARCHICAL};
        relay_once(&job);
        expect_line_of(&job, depth + 1);
    }
}

Test(protocol, flat_messages_pass_one_coordinator) {
    for (uint32_t depth = 0; depth < 5; depth++) {
        struct job job = {.depth = depth, .simulator = PDEVS_FLAT};
        relay_once(&job);
        expect_line_of(&job, depth ? 2 : 1);
    }
}

/* ThreadSanitizer enlarges the stack by itself. In the other builds, recursion would overflow it. */
static void relay_on_small_stack(struct job *job) {
    pthread_attr_t attributes;
    pthread_t thread;
    cr_assert_eq(pthread_attr_init(&attributes), 0);
    cr_assert_eq(pthread_attr_setstacksize(&attributes, (size_t)128 * 1024), 0);
    cr_assert_eq(pthread_create(&thread, &attributes, relay_once, job), 0);
    pthread_join(thread, NULL);
    pthread_attr_destroy(&attributes);
}

Test(protocol, ten_thousand_levels_need_little_stack) {
    struct job job = {.depth = 10000, .simulator = PDEVS_HIERARCHICAL};
    relay_on_small_stack(&job);
    expect_line_of(&job, 10001);
    job = (struct job){.depth = 10000, .simulator = PDEVS_FLAT};
    relay_on_small_stack(&job);
    expect_line_of(&job, 2);
}

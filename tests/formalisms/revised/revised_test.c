#include "fixtures/runs.h"
#include "support/allocator.h"

#include <pdevs/revised.h>

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { ASKED };

typedef enum rule {
    INCREMENT, /* the sum of the bag, and one more */
    IF_SINGLE, /* the message, but only if it is alone */
    CLIMB,     /* the greatest message and one more, up to 40 */
    STIR,      /* a value that depends on the order of the bag, the state and the random stream */
    SCRIBBLE   /* writes its state */
} rule;

static const rule rules[] = {INCREMENT, IF_SINGLE, CLIMB, STIR, SCRIBBLE};

struct memory {
    double transitions, sent, elapsed, period;
};

static double answer(pdevs_context *context, const struct memory *memory, pdevs_bag input) {
    double sum = 0;
    double greatest = 0;
    double stirred = memory->sent + (double)(pdevs_random_bits(context) % 100);
    for (size_t i = 0; i < input.count; i++) {
        double value = *(const double *)input.messages[i].data;
        sum += value;
        greatest = fmax(greatest, value);
        stirred = fmod(31 * stirred + value, 1009);
    }
    switch (*(const rule *)context->user) {
    case IF_SINGLE:
        return input.count == 1 ? sum : 0;
    case CLIMB:
        return fmin(greatest + 1, 40);
    case STIR:
        return stirred;
    default:
        return sum + 1;
    }
}

static void output(pdevs_context *context, const void *state, void *scratch,
                   const pdevs_revised_event *event) {
    double *sent = scratch;
    if (*sent != 0) pdevs_fail(context, "the scratch state is not zeroed");
    if (!event->imminent && event->input.count == 0) pdevs_fail(context, "asked without a reason");
    pdevs_tally(context, ASKED, 1);
    if (*(const rule *)context->user == SCRIBBLE) ((struct memory *)state)->sent++;
    *sent = answer(context, state, event->input);
    if (*sent != 0) pdevs_emit(context, 0, sent);
    if (*(const rule *)context->user == STIR && *sent > 700) pdevs_emit(context, 0, &event->elapsed);
}

static void transition(pdevs_context *context, void *state, const void *scratch,
                       const pdevs_revised_event *event) {
    (void)context;
    struct memory *memory = state;
    *memory =
        (struct memory){memory->transitions + 1, *(const double *)scratch, event->elapsed, memory->period};
}

static double time_advance(pdevs_context *context, const void *state) {
    (void)context;
    double period = ((const struct memory *)state)->period;
    return period > 0 ? period : INFINITY;
}

static pdevs_type define(pdevs_model *model, rule which, uint64_t max_rounds) {
    pdevs_revised_def def = {.struct_size = sizeof def,
                             .name = "gate",
                             .state_size = sizeof(struct memory),
                             .scratch_size = sizeof(double),
                             .inputs = PDEVS_PORTS(real_port),
                             .outputs = PDEVS_PORTS(real_port),
                             .time_advance = time_advance,
                             .output = output,
                             .transition = transition,
                             .max_rounds = max_rounds,
                             .user = (void *)&rules[which]};
    pdevs_type type = 0;
    pdevs_define_revised(model, &def, &type);
    return type;
}

static pdevs_id follow(pdevs_model *model, pdevs_id source, const char *name, pdevs_type type) {
    pdevs_id id = 0;
    pdevs_add_atomic(model, 0, name, type, NULL, &id);
    pdevs_connect(model, source, 0, id, 0);
    return id;
}

static struct memory memory_of(pdevs_sim *sim, pdevs_id node) {
    struct memory memory;
    EXPECT_OK(pdevs_sim_read_state(sim, node, &memory, sizeof memory));
    return memory;
}

static pdevs_stats stats_of(pdevs_sim *sim) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    EXPECT_OK(pdevs_sim_stats(sim, &stats));
    return stats;
}

struct chain {
    rule rule;
    uint32_t length;
    bool closed;
    uint64_t max_rounds;
};

/* Root 0, counter 1, then the gates. */
static void build_chain(pdevs_model *model, const void *argument) {
    const struct chain *chain = argument;
    add_root(model);
    pdevs_id last = add_counter(model, 2);
    pdevs_type type = define(model, chain->rule, chain->max_rounds);
    for (uint32_t i = 0; i < chain->length; i++) {
        char name[16];
        (void)snprintf(name, sizeof name, "g%u", i);
        last = follow(model, last, name, type);
    }
    if (chain->closed) pdevs_connect(model, last, 0, 2, 0);
    pdevs_connect(model, last, 0, 0, 0);
    follow(model, last, "bystander", define(model, INCREMENT, 0));
}

Test(revised, a_long_chain_answers_in_one_step_with_one_call_a_gate) {
    enum { LENGTH = 5000 };
    pdevs_sim *sim = run_model(built(build_chain, &(struct chain){INCREMENT, LENGTH, false, 1}), 2);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, 1);
    cr_expect_eq(*(const double *)outputs[0].message.data, LENGTH + 1);
    cr_expect_eq(stats_of(sim).steps, 1);
    cr_expect_eq(stats_of(sim).tallies[ASKED], LENGTH + 1);
    cr_expect_geq(stats_of(sim).parallel_phases, LENGTH);
    struct memory third = memory_of(sim, 4);
    cr_expect(third.transitions == 1 && third.sent == 4 && third.elapsed == 2);
    pdevs_sim_destroy(sim);
}

Test(revised, a_loop_settles_and_each_atomic_makes_one_transition) {
    struct chain ring = {CLIMB, 3, true, 0};
    pdevs_sim *sim = run_model(built(build_chain, &ring), 2);
    for (pdevs_id gate = 2; gate < 5; gate++)
        cr_expect(memory_of(sim, gate).transitions == 1 && memory_of(sim, gate).sent == 40);
    cr_expect_eq(memory_of(sim, 5).sent, 41);
    pdevs_sim_destroy(sim);
    cr_expect_eq(expect_same_everywhere(build_chain, &ring, 20), 10);
}

Test(revised, the_default_limit_grows_with_the_loop) {
    pdevs_sim_destroy(run_model(built(build_chain, &(struct chain){CLIMB, 3000, true, 0}), 2));
}

Test(revised, the_limit_can_be_set) {
    pdevs_sim_destroy(run_model(built(build_chain, &(struct chain){CLIMB, 2, true, 40}), 2));
    const char *message =
        expect_failure_everywhere(build_chain, &(struct chain){CLIMB, 2, true, 39}, 2, PDEVS_ERROR_LOOP);
    cr_expect_not_null(strstr(message, "39 rounds"), "%s", message);
}

Test(revised, a_loop_that_does_not_settle_is_named) {
    const char *message =
        expect_failure_everywhere(build_chain, &(struct chain){INCREMENT, 3, true, 30}, 2, PDEVS_ERROR_LOOP);
    cr_expect_not_null(strstr(message, "root/g0, root/g1, root/g2"), "%s", message);
    cr_expect_null(strstr(message, "bystander"), "%s", message);
    message =
        expect_failure_everywhere(build_chain, &(struct chain){IF_SINGLE, 90, true, 0}, 2, PDEVS_ERROR_LOOP);
    cr_expect(strstr(message, "root/g0, root/g1, ") && strstr(message, " more"), "%s", message);
}

/* All is one loop, so `gate` first speaks, and takes that back when the message by way of `detour` arrives.
 * The way back is through `mute`, which gets two messages at once and so never speaks. */
static void build_withdrawal(pdevs_model *model, const void *argument) {
    (void)argument;
    add_root(model);
    pdevs_id counter = add_counter(model, 1);
    pdevs_type single = define(model, IF_SINGLE, 0);
    pdevs_id detour = follow(model, counter, "detour", single);
    pdevs_id gate = follow(model, counter, "gate", single);
    pdevs_connect(model, detour, 0, gate, 0);
    pdevs_id listener = follow(model, gate, "listener", single);
    pdevs_id mute = follow(model, listener, "mute", single);
    pdevs_connect(model, counter, 0, mute, 0);
    pdevs_connect(model, add_counter(model, 1), 0, mute, 0);
    pdevs_connect(model, mute, 0, detour, 0);
    add_relay_to_root(model, listener, 0);
}

Test(revised, a_withdrawn_message_leaves_no_trace) {
    enum { GATE = 3, LISTENER = 4 };
    pdevs_sim *sim = run_model(built(build_withdrawal, NULL), 1);
    cr_expect_geq(stats_of(sim).tallies[ASKED], 5, "the listener was never asked");
    cr_expect(memory_of(sim, GATE).transitions == 1 && memory_of(sim, GATE).sent == 0);
    cr_expect_eq(memory_of(sim, LISTENER).transitions, 0);
    pdevs_sim_destroy(sim);
    cr_expect_eq(expect_same_everywhere(build_withdrawal, NULL, 12), 0);
}

static int halve(void *user, const void *in, void *out) {
    (void)user;
    *(double *)out = *(const double *)in / 2;
    return 0;
}

/* Gates hear from later ones, so the order of creation is not that of evaluation. */
static void build_mesh(pdevs_model *model, const void *argument) {
    uint32_t size = *(const uint32_t *)argument;
    add_root(model);
    pdevs_coupled_def ports = {sizeof ports, PDEVS_PORTS(real_port), PDEVS_PORTS(real_port)};
    pdevs_id box = 0;
    pdevs_add_coupled(model, 0, "box", &ports, &box);
    pdevs_type stir = define(model, STIR, 0);
    pdevs_id first = box + 1;
    for (uint32_t i = 0; i < size; i++)
        pdevs_add_atomic(model, box, NULL, stir, &(struct memory){.period = i % 4 * 0.75}, NULL);
    for (uint32_t i = 0; i + 1 < size; i++) {
        uint32_t later = size - 1 - i;
        pdevs_connect(model, first + i + 1 + (i * 7919) % later, 0, first + i, 0);
        pdevs_connect_translated(model, first + i + 1 + (i * 31 + 5) % later, 0, first + i, 0, halve, NULL);
        if (i % 5 == 0) pdevs_connect(model, box, 0, first + i, 0);
        if (i % 3 == 0) pdevs_connect(model, first + i, 0, box, 0);
    }
    pdevs_connect(model, add_counter(model, 1), 0, box, 0);
    add_relay_to_root(model, box, 0);
}

Test(revised, is_a_child_among_pdevs_atomics) {
    cr_expect_gt(expect_same_everywhere(build_mesh, &(uint32_t){60}, 12), 12);
    expect_on_ranks(build_mesh, &(uint32_t){60}, 1, PDEVS_ERROR_UNSUPPORTED);
}

Test(revised, checked_mode_reports_an_output_that_writes_the_state) {
    pdevs_model *model = built(build_chain, &(struct chain){SCRIBBLE, 1, false, 0});
    pdevs_sim *sim = NULL;
    EXPECT_OK(pdevs_sim_create(model, &(pdevs_sim_def){sizeof(pdevs_sim_def), .checked = true}, &sim));
    cr_expect_eq(pdevs_sim_run(sim, 2, NULL), PDEVS_ERROR_MODEL);
    cr_expect_not_null(strstr(pdevs_sim_error(sim), "root/g0"), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static uint64_t allocations(struct chain chain, double until) {
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    pdevs_model *model = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), &counter.allocator}, &model);
    build_chain(model, &chain);
    pdevs_sim *sim = NULL;
    pdevs_sim_def def = {sizeof def, .threads = 1, .discard_outputs = true};
    EXPECT_OK(pdevs_sim_create(model, &def, &sim));
    cr_expect_eq(pdevs_sim_run(sim, until, NULL), chain.max_rounds ? PDEVS_ERROR_LOOP : PDEVS_OK);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return counter.calls;
}

Test(revised, memory_grows_with_neither_steps_nor_rounds) {
    struct chain ring = {CLIMB, 50, true, 0};
    cr_expect_eq(allocations(ring, 10), allocations(ring, 200));
    cr_expect_eq(allocations((struct chain){INCREMENT, 3, true, 10}, 2),
                 allocations((struct chain){INCREMENT, 3, true, 10000}, 2));
}

Test(revised, survives_any_failed_allocation) {
    expect_survives_scarcity(build_mesh, &(uint32_t){12}, 3);
    expect_survives_scarcity(build_withdrawal, NULL, 2);
}

#include "fixtures/runs.h"

#include <pdevs/discrete.h>

#include <string.h>

enum { COUNT = 101, MOST_INFLUENCERS = 4 };

struct setting {
    double step, input_period;
};

/* Irregular: none to four influencers, with repeats and with the component itself. */
static size_t influencers_of(uint64_t component, uint64_t *influencers) {
    size_t count = component % (MOST_INFLUENCERS + 1);
    for (size_t i = 0; i < count; i++) influencers[i] = (component * (i * i + 1) + i % 2 * 17) % COUNT;
    if (component % 10 == 3) influencers[2] = influencers[1];
    return count;
}

static void stir(pdevs_context *context, void *state, const void *const *influencers, size_t count) {
    (void)context;
    uint64_t *value = state;
    *value = *value * 3 + 1;
    for (size_t i = 0; i < count; i++) *value = *value * 31 + *(const uint64_t *)influencers[i];
}

static void report(pdevs_context *context, const void *state, const void *const *influencers, size_t count) {
    if (context->index % 50 != 2) return;
    double value = (double)((*(const uint64_t *)state + *(const uint64_t *)influencers[count - 1]) % 1000);
    pdevs_emit(context, 0, &value);
}

static void hear(pdevs_context *context, void *state, const pdevs_message *message) {
    *(uint64_t *)state += context->index * (uint64_t) * (const double *)message->data;
}

static void build(pdevs_model *model, const void *argument) {
    const struct setting *setting = argument;
    uint64_t first[COUNT + 1] = {0};
    uint64_t influencers[COUNT * MOST_INFLUENCERS];
    uint64_t initial[COUNT];
    for (uint64_t i = 0; i < COUNT; i++) {
        first[i + 1] = first[i] + influencers_of(i, &influencers[first[i]]);
        initial[i] = i * i;
    }
    pdevs_multi_dtss_def def = {
        sizeof def,    NULL, {COUNT, first, influencers}, sizeof(uint64_t),       initial,
        setting->step, stir, PDEVS_PORTS(real_port),      PDEVS_PORTS(real_port), report,
        hear,          NULL};
    pdevs_id id = 0;
    add_root(model);
    pdevs_add_multi_dtss(model, 0, "automaton", &def, &id);
    pdevs_connect(model, add_counter(model, setting->input_period), 0, id, 0);
    add_relay_to_root(model, id, 0);
}

static void tick_by_hand(uint64_t *states, uint64_t input) {
    uint64_t before[COUNT];
    memcpy(before, states, sizeof before);
    for (uint64_t i = 0; i < COUNT; i++) {
        uint64_t influencers[MOST_INFLUENCERS];
        const void *views[MOST_INFLUENCERS];
        size_t count = influencers_of(i, influencers);
        for (size_t k = 0; k < count; k++) views[k] = &before[influencers[k]];
        states[i] += i * input;
        stir(NULL, &states[i], views, count);
    }
}

/* Input n comes at 1.5 n: between two ticks, or with one, which then sees it in the own state only. */
Test(multi_dtss, agrees_with_a_plain_loop) {
    uint64_t expected[COUNT];
    for (uint64_t i = 0; i < COUNT; i++) expected[i] = i * i;
    for (uint64_t tick = 1; tick <= 12; tick++) {
        for (uint64_t i = 0; tick % 3 == 2 && i < COUNT; i++) expected[i] += i * ((2 * tick - 1) / 3);
        tick_by_hand(expected, tick % 3 ? 0 : 2 * tick / 3);
    }
    pdevs_sim *sim = run_model(built(build, &(struct setting){0, 1.5}), 12);
    uint64_t states[COUNT];
    pdevs_view view = {sizeof view, {{0}, {COUNT}}, .size = sizeof states[0], .data = states};
    EXPECT_OK(pdevs_sim_read(sim, 1, &view));
    cr_expect_arr_eq(states, expected, sizeof states);
    pdevs_stats stats = {.struct_size = sizeof stats};
    EXPECT_OK(pdevs_sim_stats(sim, &stats));
    cr_expect_geq(stats.parallel_phases, 12);
    pdevs_sim_destroy(sim);
}

Test(multi_dtss, ticks_at_multiples_of_the_step_whenever_input_comes) {
    for (int i = 1; i < 20; i++) {
        pdevs_sim *sim = run_model(built(build, &(struct setting){0.3, 0.05 + i / 201.0}), 6.1);
        size_t count = 0;
        const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
        cr_assert_eq(count, 20);
        for (size_t tick = 1; tick <= count; tick++) cr_assert_eq(outputs[tick - 1].time, (double)tick * 0.3);
        pdevs_sim_destroy(sim);
    }
}

Test(multi_dtss, is_a_child) {
    cr_expect_eq(expect_same_everywhere(build, &(struct setting){0.1, 0.25}, 2.05), 20);
    expect_on_ranks(build, &(struct setting){0.1, 0.25}, 2.05, PDEVS_OK);
}

Test(multi_dtss, a_bad_graph_is_named) {
    const struct {
        uint64_t first[3], influencers[2];
        const char *text;
    } cases[] = {{{0, 1, 2}, {1, 2}, "component 1"}, {{0, 2, 1}, {0, 0}, "component 1"}};
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        pdevs_model *model = NULL;
        pdevs_model_create(NULL, &model);
        pdevs_multi_dtss_def def = {sizeof def, .graph = {2, cases[i].first, cases[i].influencers},
                                    .state_size = sizeof(uint64_t), .transition = stir};
        pdevs_add_multi_dtss(model, PDEVS_NONE, NULL, &def, NULL);
        expect_refusal(model, cases[i].text);
    }
}

Test(multi_dtss, survives_any_failed_allocation) {
    expect_survives_scarcity(build, &(struct setting){1, 1.5}, 3);
}

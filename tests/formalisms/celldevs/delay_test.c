/* Delays and timers, on a wire: a row of cells, each of which repeats its western neighbour. */
#include <criterion/criterion.h>
#include <pdevs/celldevs.h>
#include <pdevs/state.h>

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct pulse {
    int32_t value;
    float delay;
} pulse;

typedef struct order {
    double time;
    pulse given;
} order;

/* The first cell is told by its input what to announce, and when. */
static void repeat(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    (void)context;
    if (step->heard) {
        *(int32_t *)state = *(const int32_t *)step->neighbours;
        step->announce_after = 0.25;
    }
    for (size_t i = 0; i < step->input.count; i++) {
        const pulse *given = step->input.messages[i].data;
        *(int32_t *)state = given->value;
        step->announce_after = given->delay;
    }
}

/* The wire is a child of the root. Returns what left its last cell, or the error. */
static const char *run_wire(pdevs_celldevs_fn *local, pdevs_celldevs_delay delay, const order *orders,
                            size_t count, pdevs_simulator simulator) {
    static char text[1024];
    static const pdevs_port_def inputs[] = {{"pulse", sizeof(pulse)}}, outputs[] = {{"end", sizeof(int32_t)}};
    static const pdevs_offset west = {-1, 0, 0};
    pdevs_grid_def grid = {.struct_size = sizeof grid,
                           .extent = {3},
                           .neighbourhood = PDEVS_OFFSETS,
                           .offsets = &west,
                           .offset_count = 1};
    pdevs_celldevs_def def = {.struct_size = sizeof def,
                              .grid = &grid,
                              .state_size = sizeof(int32_t),
                              .delay = delay,
                              .local = local,
                              .inputs = PDEVS_PORTS(inputs),
                              .outputs = PDEVS_PORTS(outputs)};
    pdevs_model *model = NULL;
    pdevs_id root = 0, wire = 0;
    pdevs_model_create(NULL, &model);
    pdevs_add_coupled(model, PDEVS_NONE, "top",
                      &(pdevs_coupled_def){sizeof(pdevs_coupled_def), def.inputs, def.outputs}, &root);
    pdevs_add_celldevs(model, root, "wire", &def, &wire);
    pdevs_connect(model, root, 0, wire, 0);
    pdevs_connect(model, wire, 0, wire + 1, 0);
    pdevs_connect(model, wire + 3, 0, wire, 0);
    pdevs_connect(model, wire, 0, root, 0);
    pdevs_sim *sim = NULL;
    pdevs_sim_def options = {.struct_size = sizeof options,
                             .threads = 2,
                             .force_parallel = true,
                             .simulator = simulator,
                             .checked = true};
    cr_assert_eq(pdevs_sim_create(model, &options, &sim), PDEVS_OK, "%s", pdevs_sim_error(sim));
    for (size_t i = 0; i < count; i++)
        pdevs_sim_inject(sim, orders[i].time, 0, &orders[i].given, sizeof(pulse));
    size_t sent = 0, length = 0;
    pdevs_status status = pdevs_sim_run(sim, 100, NULL);
    const pdevs_output *left = pdevs_sim_outputs(sim, &sent);
    (void)snprintf(text, sizeof text, "%s", pdevs_sim_error(sim));
    for (size_t i = 0; !status && i < sent; i++)
        length += (size_t)snprintf(text + length, sizeof text - length, "%d@%g ",
                                   *(const int32_t *)left[i].message.data, left[i].time - 0.5);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return text;
}

#define EXPECT_WIRE(local, delay, expected, ...)                                                             \
    do {                                                                                                     \
        const order orders[] = {__VA_ARGS__};                                                                \
        for (pdevs_simulator simulator = 0; simulator <= PDEVS_HIERARCHICAL; simulator++) {                  \
            const char *got = run_wire(local, delay, orders, sizeof orders / sizeof orders[0], simulator);   \
            cr_expect(*got >= 'a' ? strstr(got, expected) != NULL : strcmp(got, expected) == 0, "%s", got);  \
        }                                                                                                    \
    } while (0)

Test(delays, transport_delivers_every_value_at_its_own_time) {
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_TRANSPORT, "3@4 1@6 2@7 ", {1, {1, 5}}, {2, {2, 5}}, {3, {3, 1}});
}

Test(delays, of_two_values_due_together_the_later_one_counts) {
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_TRANSPORT, "2@6 ", {1, {1, 5}}, {2, {2, 4}});
}

Test(delays, inertia_cancels_a_value_on_its_way) {
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_INERTIAL, "2@7 3@12 ", {1, {1, 5}}, {2, {2, 5}}, {7, {3, 5}});
}

Test(delays, inertia_lets_an_equal_value_go_on) {
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_INERTIAL, "1@6 ", {1, {1, 5}}, {2, {1, 5}});
}

Test(delays, hybrid_cancels_only_what_would_not_come_first) {
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_HYBRID, "1@6 3@7 ", {1, {1, 5}}, {2, {2, 9}}, {3, {3, 4}});
}

Test(delays, a_delay_may_be_zero) {
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_TRANSPORT, "7@0 8@1 ", {0, {7, 0}}, {1, {8, 0}});
}

Test(delays, a_full_queue_fails_the_run) {
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_TRANSPORT, "4 already on their way", {1, {1, 9}}, {2, {2, 9}},
                {3, {3, 9}}, {4, {4, 9}}, {5, {5, 9}});
}

Test(delays, a_bad_delay_names_the_cell) {
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_TRANSPORT, "top/wire[0]", {1, {1, -1}});
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_TRANSPORT, "is not a delay", {1, {1, NAN}});
    EXPECT_WIRE(repeat, PDEVS_CELLDEVS_INERTIAL, "lost to rounding", {1, {1, 1e-30F}});
}

/* A pulse with a delay sets the timer, and one without leaves it alone. When it runs out the cell tells. */
static void remind(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    if (context->index > 0) {
        repeat(context, state, step);
        return;
    }
    if (step->woken && context->time > 0) step->announce_after = 0;
    if (!step->input.count) return;
    const pulse *given = step->input.messages[0].data;
    *(int32_t *)state = given->value;
    if (given->delay != 0) step->wake_after = given->delay;
}

Test(timers, a_timer_runs_on_unless_it_is_set_or_cleared) {
    EXPECT_WIRE(remind, PDEVS_CELLDEVS_TRANSPORT, "2@5.1 4@14 ", {0.1, {1, 5}}, {0.7, {2, 0}}, {10, {3, 9}},
                {11, {4, 3}}, {20, {5, 2}}, {21, {6, INFINITY}});
}

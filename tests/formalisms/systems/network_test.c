#include "fixtures/runs.h"

#include <pdevs/discrete.h>

#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define OUTSIDE PDEVS_NONE

static const pdevs_port_def two_reals[] = {{"a", sizeof(double)}, {"b", sizeof(double)}};

static double real(const void *value) {
    return *(const double *)value;
}

static void show(pdevs_context *context, const void *state, const void *const *inputs, void *const *outputs) {
    if (inputs) pdevs_fail(context, "a Moore output function was given inputs");
    *(double *)outputs[0] = real(state);
}

static void take(pdevs_context *context, void *state, const void *const *inputs) {
    if (real(inputs[0]) > 1e6) pdevs_fail(context, "overflow");
    *(double *)state = real(inputs[0]);
}

static void add(pdevs_context *context, const void *state, const void *const *inputs, void *const *outputs) {
    (void)context, (void)state;
    *(double *)outputs[0] = real(inputs[0]) + real(inputs[1]);
}

static void subtract(pdevs_context *context, const void *state, const void *const *inputs,
                     void *const *outputs) {
    (void)context;
    *(double *)outputs[0] = real(inputs[0]) - real(state);
}

static void jitter(pdevs_context *context, const void *state, const void *const *inputs,
                   void *const *outputs) {
    (void)state;
    *(double *)outputs[0] = real(inputs[0]) + pdevs_random_uniform(context);
}

struct kit {
    pdevs_system delay, adder, difference, noise;
};

static struct kit define_kit(pdevs_model *model) {
    struct kit kit;
    const pdevs_ports one = PDEVS_PORTS(real_port);
    const size_t size = sizeof(pdevs_dtss_def);
    const pdevs_dtss_def defs[] = {
        {size, "delay", sizeof(double), NULL, one, one, false, show, take, NULL},
        {size, "adder", 0, NULL, PDEVS_PORTS(two_reals), one, false, add, NULL, NULL},
        {size, "difference", sizeof(double), NULL, one, one, true, subtract, take, NULL},
        {size, "noise", 0, NULL, one, one, false, jitter, NULL, NULL},
    };
    pdevs_system *systems[] = {&kit.delay, &kit.adder, &kit.difference, &kit.noise};
    for (size_t i = 0; i < COUNT(defs); i++) pdevs_define_dtss(model, &defs[i], systems[i]);
    return kit;
}

/* With one input and one output. */
static pdevs_system define(pdevs_model *model, const pdevs_part *parts, size_t part_count,
                           const pdevs_wire *wires, size_t wire_count) {
    pdevs_network_def def = {
        sizeof def, "net",     PDEVS_PORTS(real_port), PDEVS_PORTS(real_port), parts, part_count,
        wires,      wire_count};
    pdevs_system system = 0;
    pdevs_define_network(model, &def, &system);
    return system;
}

static pdevs_system in_series(pdevs_model *model, pdevs_system first, pdevs_system second) {
    const pdevs_part parts[] = {{"second", second, NULL}, {"first", first, NULL}};
    const pdevs_wire wires[] = {{OUTSIDE, 0, 1, 0}, {1, 0, 0, 0}, {0, 0, OUTSIDE, 0}};
    return define(model, parts, COUNT(parts), wires, COUNT(wires));
}

/* y = x + inner(y) */
static pdevs_system fed_back(pdevs_model *model, struct kit kit, pdevs_system inner) {
    const pdevs_part parts[] = {{"sum", kit.adder, NULL}, {"back", inner, NULL}};
    const pdevs_wire wires[] = {{OUTSIDE, 0, 0, 0}, {1, 0, 0, 1}, {0, 0, 1, 0}, {0, 0, OUTSIDE, 0}};
    return define(model, parts, COUNT(parts), wires, COUNT(wires));
}

static pdevs_model *new_model(void) {
    pdevs_model *model = NULL;
    EXPECT_OK(pdevs_model_create(NULL, &model));
    return model;
}

static bool is_mealy(const pdevs_model *model, pdevs_system system) {
    bool mealy = false;
    cr_assert_eq(pdevs_system_is_mealy(model, system, &mealy), PDEVS_OK, "%s", pdevs_model_error(model));
    return mealy;
}

static void build_fibonacci(pdevs_model *model, const void *step) {
    struct kit kit = define_kit(model);
    const pdevs_part parts[] = {
        {"old", kit.delay, NULL}, {"sum", kit.adder, NULL}, {"new", kit.delay, &(double){1}}};
    const pdevs_wire wires[] = {{2, 0, 0, 0}, {0, 0, 1, 0}, {2, 0, 1, 1}, {1, 0, 2, 0}, {0, 0, OUTSIDE, 0}};
    pdevs_system fibonacci = define(model, parts, COUNT(parts), wires, COUNT(wires));
    pdevs_add_dtss(model, PDEVS_NONE, "top", in_series(model, kit.noise, fibonacci), real(step), NULL);
}

Test(network, all_states_change_at_once) {
    pdevs_sim *sim = run_model(built(build_fibonacci, &(double){0.5}), 4);
    const double expected[] = {0, 1, 1, 2, 3, 5, 8, 13};
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, COUNT(expected));
    for (size_t i = 0; i < count; i++)
        cr_expect(real(outputs[i].message.data) == expected[i] && outputs[i].time == 0.5 * (double)(i + 1));
    pdevs_sim_destroy(sim);
}

Test(network, the_host_reads_and_writes_parts) {
    pdevs_sim *sim = run_model(built(build_fibonacci, &(double){1}), 8.5);
    double value = 0;
    EXPECT_OK(pdevs_sim_read_part(sim, 0, "second/new", &value, sizeof value));
    cr_expect_eq(value, 34);
    EXPECT_OK(pdevs_sim_write_part(sim, 0, "second/old", &(double){100}, sizeof value));
    EXPECT_OK(pdevs_sim_run(sim, 9, NULL));
    EXPECT_OK(pdevs_sim_read_part(sim, 0, "second/new", &value, sizeof value));
    cr_expect_eq(value, 134);
    cr_expect_eq(pdevs_sim_read_part(sim, 0, "second/ne", &value, sizeof value), PDEVS_ERROR_ARGUMENT);
    cr_expect_str_eq(pdevs_sim_error(sim), "top has no part 'second/ne'");
    cr_expect_eq(pdevs_sim_read_part(sim, 0, "second", &value, sizeof value), PDEVS_ERROR_ARGUMENT);
    cr_expect_eq(pdevs_sim_read_part(sim, 9, "", &value, sizeof value), PDEVS_ERROR_ARGUMENT);
    pdevs_sim_destroy(sim);
}

Test(network, an_error_names_the_part) {
    const char *message = expect_failure_everywhere(build_fibonacci, &(double){1}, 99, PDEVS_ERROR_CALLBACK);
    cr_expect_not_null(strstr(message, "at time 30: overflow (in part second/new)"), "%s", message);
}

Test(network, tells_moore_from_mealy) {
    pdevs_model *model = new_model();
    struct kit kit = define_kit(model);
    cr_expect(!is_mealy(model, kit.delay) && is_mealy(model, kit.adder) && is_mealy(model, kit.difference));
    pdevs_system direct = in_series(model, kit.noise, kit.difference);
    cr_expect(is_mealy(model, direct));
    cr_expect_not(is_mealy(model, in_series(model, direct, kit.delay)));
    cr_expect_not(is_mealy(model, in_series(model, kit.delay, direct)));
    cr_expect(is_mealy(model, fed_back(model, kit, in_series(model, kit.delay, direct))));
    cr_expect_eq(pdevs_system_is_mealy(model, 99, &(bool){false}), PDEVS_ERROR_ARGUMENT);
    pdevs_model_destroy(model);
}

Test(network, a_delay_free_cycle_is_refused_with_its_path) {
    pdevs_model *model = new_model();
    struct kit kit = define_kit(model);
    fed_back(model, kit, in_series(model, kit.noise, kit.difference));
    expect_refusal(model, "net: a delay-free cycle: sum -> back/first -> back/second -> sum");
}

static pdevs_system bare_wire(pdevs_model *model, struct kit kit) {
    const pdevs_wire wires[] = {{OUTSIDE, 0, 0, 0}, {OUTSIDE, 0, OUTSIDE, 0}};
    return define(model, &(pdevs_part){NULL, kit.delay, NULL}, 1, wires, COUNT(wires));
}

Test(network, a_cycle_through_a_bare_wire_is_refused) {
    pdevs_model *model = new_model();
    struct kit kit = define_kit(model);
    fed_back(model, kit, bare_wire(model, kit));
    expect_refusal(model, "cycle: sum -> back -> sum");
}

Test(network, a_long_cycle_is_abridged) {
    pdevs_model *model = new_model();
    struct kit kit = define_kit(model);
    pdevs_system chain = kit.noise;
    for (int i = 0; i < 16; i++) chain = in_series(model, chain, chain);
    fed_back(model, kit, chain);
    expect_refusal(model, " more) -> sum");
}

Test(network, bad_wires_are_named) {
    const struct {
        pdevs_wire wire;
        const char *text;
    } cases[] = {
        {{OUTSIDE, 0, 0, 0}, "to port 0 of delay#0 is the second"},
        {{0, 1, OUTSIDE, 0}, "from port 1 of delay#0 to port 0 of net names an unknown port"},
        {{1, 0, OUTSIDE, 0}, "wire 1 names an unknown part"},
    };
    for (size_t i = 0; i <= COUNT(cases); i++) {
        pdevs_model *model = new_model();
        bool extra = i < COUNT(cases);
        const pdevs_wire wires[] = {{OUTSIDE, 0, 0, 0}, cases[extra ? i : 0].wire};
        define(model, &(pdevs_part){NULL, define_kit(model).delay, NULL}, 1, wires, 1 + extra);
        expect_refusal(model, extra ? cases[i].text : "output 0 'value' of net has no wire");
    }
}

Test(network, bad_definitions_are_named) {
    pdevs_model *model = new_model();
    in_series(model, define_kit(model).delay, 99);
    expect_refusal(model, "part 0 'second' is of an unknown system");

    model = new_model();
    pdevs_part twin = {"twin", define_kit(model).delay, NULL};
    define(model, (pdevs_part[]){twin, {NULL, twin.system, NULL}, twin}, 3, NULL, 0);
    expect_refusal(model, "two parts are called 'twin'");

    model = new_model();
    pdevs_add_dtss(model, PDEVS_NONE, NULL, define_kit(model).delay, 0, NULL);
    expect_refusal(model, "delay: the step is 0");

    model = new_model();
    pdevs_dtss_def def = {.struct_size = sizeof def, .name = "mute", .outputs = PDEVS_PORTS(real_port)};
    pdevs_define_dtss(model, &def, NULL);
    expect_refusal(model, "mute has outputs but no output function");

    model = new_model();
    def = (pdevs_dtss_def){
        .struct_size = sizeof def, .outputs = {&(pdevs_port_def){"bit", 1}, 1}, .output = show};
    pdevs_system narrow = 0;
    pdevs_define_dtss(model, &def, &narrow);
    define(model, &(pdevs_part){NULL, narrow, NULL}, 1, &(pdevs_wire){0, 0, OUTSIDE, 0}, 1);
    expect_refusal(model, "joins ports of different sizes");
}

/* An accumulator and a difference undo each other. Both are Mealy, and each is a child of its own. */
static void build_inverses(pdevs_model *model, const void *counter_period) {
    struct kit kit = define_kit(model);
    add_root(model);
    pdevs_id difference = 0;
    pdevs_id accumulator = 0;
    pdevs_add_dtss(model, 0, "difference", in_series(model, bare_wire(model, kit), kit.difference), 0.1,
                   &difference);
    pdevs_add_dtss(model, 0, "accumulator", fed_back(model, kit, kit.delay), 0.1, &accumulator);
    pdevs_connect(model, add_counter(model, real(counter_period)), 0, accumulator, 0);
    pdevs_connect(model, accumulator, 0, difference, 0);
    add_relay_to_root(model, difference, 0);
}

Test(network, mealy_children_answer_in_the_same_step_and_hold_their_inputs) {
    pdevs_sim *sim = run_model(built(build_inverses, &(double){0.25}), 100);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, 1000);
    for (size_t tick = 1; tick <= count; tick++) {
        cr_assert_eq(outputs[tick - 1].time, (double)tick * 0.1);
        cr_assert_eq(real(outputs[tick - 1].message.data), (double)(size_t)((double)tick * 0.1 * 4), "%zu",
                     tick);
    }
    pdevs_sim_destroy(sim);
    cr_expect_eq(expect_same_everywhere(build_inverses, &(double){0.25}, 3.05), 30);
}

Test(network, an_early_input_does_not_move_the_first_tick) {
    for (int i = 1; i < 200; i++) {
        pdevs_model *model = new_model();
        pdevs_add_dtss(model, PDEVS_NONE, NULL, define_kit(model).delay, 0.3, NULL);
        pdevs_sim *sim = NULL;
        EXPECT_OK(pdevs_sim_create(model, &(pdevs_sim_def){sizeof(pdevs_sim_def), .threads = 1}, &sim));
        EXPECT_OK(pdevs_sim_inject(sim, i / 1001.0, 0, &(double){1}, sizeof(double)));
        EXPECT_OK(pdevs_sim_run(sim, 0.5, NULL));
        size_t count = 0;
        const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
        cr_assert(count == 1 && outputs[0].time == 0.3, "input %d", i);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

/* The delay stores the very value that the network sends, random part and all. */
static void build_noisy(pdevs_model *model, const void *argument) {
    (void)argument;
    struct kit kit = define_kit(model);
    const pdevs_part parts[] = {{"noise", kit.noise, NULL}, {"kept", kit.delay, NULL}};
    const pdevs_wire wires[] = {{1, 0, 0, 0}, {0, 0, 1, 0}, {0, 0, OUTSIDE, 0}};
    add_root(model);
    pdevs_id walk = 0;
    pdevs_add_dtss(model, 0, "walk", define(model, parts, COUNT(parts), wires, COUNT(wires)), 1, &walk);
    pdevs_connect(model, add_counter(model, 0.7), 0, walk, 0);
    add_relay_to_root(model, walk, 0);
}

Test(network, a_moore_child_draws_once_a_tick) {
    pdevs_sim *sim = run_model(built(build_noisy, NULL), 5);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    double kept = 0;
    EXPECT_OK(pdevs_sim_read_part(sim, 1, "kept", &kept, sizeof kept));
    cr_expect(count == 5 && kept > 0 && kept == real(outputs[4].message.data));
    pdevs_sim_destroy(sim);
    cr_expect_eq(expect_same_everywhere(build_noisy, NULL, 20), 20);
    expect_on_ranks(build_noisy, NULL, 20, PDEVS_OK);
}

Test(network, survives_any_failed_allocation) {
    expect_survives_scarcity(build_inverses, &(double){0.25}, 0.5);
}

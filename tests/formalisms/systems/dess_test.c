#include "fixtures/runs.h"

#include <pdevs/continuous.h>
#include <pdevs/discrete.h>

#include <math.h>
#include <string.h>

#define OUTSIDE PDEVS_NONE

static void show(pdevs_context *context, const double *state, const double *inputs, double *outputs) {
    (void)context, (void)inputs;
    outputs[0] = state[0];
}

static void integrate(pdevs_context *context, const double *state, const double *inputs, double *rates) {
    (void)context, (void)state;
    rates[0] = inputs[0];
}

/* Fed back, the integrator gives exp(sin t). It is not autonomous, so the stages' times matter. */
static void modulate(pdevs_context *context, const double *state, const double *inputs, double *outputs) {
    (void)state;
    outputs[0] = inputs[0] * cos(context->time);
}

/* Fed back, the integrator escapes to infinity at time 1. */
static void square(pdevs_context *context, const double *state, const double *inputs, double *outputs) {
    (void)context, (void)state;
    outputs[0] = inputs[0] * inputs[0];
}

typedef void output_fn(pdevs_context *context, const double *state, const double *inputs, double *outputs);

/* An integrator that starts at 1 if `function` is NULL. */
static pdevs_system define(pdevs_model *model, output_fn *function) {
    pdevs_dess_def def = {.struct_size = sizeof def,
                          .name = function ? "function" : "integrator",
                          .variables = function ? 0 : 1,
                          .initial = &(double){1},
                          .inputs = PDEVS_PORTS(real_port),
                          .outputs = PDEVS_PORTS(real_port),
                          .output = function ? function : show,
                          .rate = integrate};
    pdevs_system system = 0;
    pdevs_define_dess(model, &def, &system);
    return system;
}

static pdevs_system in_a_loop(pdevs_model *model, pdevs_system forward, pdevs_system back) {
    const pdevs_part parts[] = {{"back", back, NULL}, {"forward", forward, NULL}};
    const pdevs_wire wires[] = {{0, 0, 1, 0}, {1, 0, 0, 0}, {1, 0, OUTSIDE, 0}};
    pdevs_network_def def = {sizeof def, "loop", {0}, PDEVS_PORTS(real_port), parts, 2, wires, 3};
    pdevs_system system = 0;
    pdevs_define_network(model, &def, &system);
    return system;
}

struct problem {
    output_fn *function;
    pdevs_method method;
    double step;
};

static void build_loop(pdevs_model *model, const void *argument) {
    const struct problem *problem = argument;
    pdevs_solver_def solver = {sizeof solver, problem->method, problem->step};
    pdevs_system loop = in_a_loop(model, define(model, NULL), define(model, problem->function));
    pdevs_add_dess(model, PDEVS_NONE, "top", loop, &solver, NULL);
}

static double greatest_error(pdevs_method method, double step) {
    pdevs_sim *sim = run_model(built(build_loop, &(struct problem){modulate, method, step}), 2);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, (size_t)lround(2 / step) + 1);
    double error = 0;
    for (size_t i = 0; i < count; i++) {
        cr_assert_eq(outputs[i].time, (double)i * step);
        error = fmax(error, fabs(*(const double *)outputs[i].message.data - exp(sin(outputs[i].time))));
    }
    pdevs_sim_destroy(sim);
    return error;
}

Test(dess, euler_converges_with_order_one) {
    cr_expect_float_eq(log2(greatest_error(PDEVS_EULER, 0.02) / greatest_error(PDEVS_EULER, 0.01)), 1, 0.05);
}

Test(dess, rk4_converges_with_order_four) {
    cr_expect_float_eq(log2(greatest_error(PDEVS_RK4, 0.02) / greatest_error(PDEVS_RK4, 0.01)), 4, 0.05);
    expect_on_ranks(build_loop, &(struct problem){modulate, PDEVS_RK4, 0.1}, 1, PDEVS_OK);
}

Test(dess, divergence_names_the_part) {
    struct problem problem = {square, PDEVS_RK4, 0.125};
    const char *message = expect_failure_everywhere(build_loop, &problem, 9, PDEVS_ERROR_MODEL);
    cr_expect(strstr(message, "variable 0 became") && strstr(message, "(in part forward)"), "%s", message);
}

Test(dess, bad_definitions_are_named) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    in_a_loop(model, define(model, square), define(model, modulate));
    expect_refusal(model, "loop: a delay-free cycle: forward -> back -> forward");

    pdevs_model_create(NULL, &model);
    pdevs_system discrete = 0;
    pdevs_define_dtss(model, &(pdevs_dtss_def){.struct_size = sizeof(pdevs_dtss_def)}, &discrete);
    in_a_loop(model, discrete, define(model, NULL));
    expect_refusal(model, "part 1 'forward' mixes discrete and continuous time");

    pdevs_model_create(NULL, &model);
    pdevs_add_dtss(model, PDEVS_NONE, NULL, define(model, NULL), 1, NULL);
    expect_refusal(model, "integrator is not a system of discrete time");

    pdevs_model_create(NULL, &model);
    build_loop(model, &(struct problem){square, PDEVS_EULER, NAN});
    expect_refusal(model, "must be positive and finite");

    pdevs_model_create(NULL, &model);
    pdevs_dess_def def = {.struct_size = sizeof def, .inputs = {&(pdevs_port_def){"flag", 4}, 1}};
    pdevs_define_dess(model, &def, NULL);
    expect_refusal(model, "'flag', of 4 bytes, is not a vector of doubles");
}

/* The counter's steps fall between those of the integrator, whose output a Mealy child squares. */
static void build_driven(pdevs_model *model, const void *argument) {
    (void)argument;
    pdevs_solver_def solver = {sizeof solver, PDEVS_EULER, 1};
    pdevs_id integrator = 0;
    pdevs_id function = 0;
    add_root(model);
    pdevs_add_dess(model, 0, "integrator", define(model, NULL), &solver, &integrator);
    pdevs_add_dess(model, 0, "square", define(model, square), &solver, &function);
    pdevs_connect(model, add_counter(model, 0.75), 0, integrator, 0);
    pdevs_connect(model, integrator, 0, function, 0);
    add_relay_to_root(model, function, 0);
}

Test(dess, a_child_takes_input_from_the_moment_it_arrives) {
    pdevs_sim *sim = run_model(built(build_driven, NULL), 4);
    const double integrals[] = {1, 1.25, 2.75, 5.5, 9.75};
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, 5);
    for (size_t i = 0; i < count; i++)
        cr_expect_eq(*(const double *)outputs[i].message.data, integrals[i] * integrals[i], "%zu", i);
    pdevs_sim_destroy(sim);
    cr_expect_eq(expect_same_everywhere(build_driven, NULL, 10), 11);
}

Test(dess, survives_any_failed_allocation) {
    expect_survives_scarcity(build_loop, &(struct problem){modulate, PDEVS_RK4, 0.5}, 1);
}

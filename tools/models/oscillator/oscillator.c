/* A damped harmonic oscillator as a block diagram: two integrators and an instantaneous function. */
#include "models/common.h"

#include <math.h>

enum { POSITION, VELOCITY, FORCE };

typedef struct oscillator {
    double omega, damping, step;
    int method;
} oscillator;

static void integrate(pdevs_context *context, const double *state, const double *input, double *rate) {
    (void)context, (void)state;
    rate[0] = input[0];
}

static void show(pdevs_context *context, const double *state, const double *input, double *output) {
    (void)context, (void)input;
    output[0] = state[0];
}

static void accelerate(pdevs_context *context, const double *state, const double *input, double *output) {
    (void)state;
    const oscillator *options = context->user;
    output[0] = -options->omega * (options->omega * input[POSITION] + 2 * options->damping * input[VELOCITY]);
}

static bool build(pdevs_app *app) {
    static const pdevs_port_def value[] = {{"value", sizeof(double)}};
    static const pdevs_port_def motion[] = {{"position", sizeof(double)}, {"velocity", sizeof(double)}};
    static const pdevs_wire wires[] = {
        {VELOCITY, 0, POSITION, 0},          {FORCE, 0, VELOCITY, 0},
        {POSITION, 0, FORCE, POSITION},      {VELOCITY, 0, FORCE, VELOCITY},
        {POSITION, 0, PDEVS_NONE, POSITION}, {VELOCITY, 0, PDEVS_NONE, VELOCITY}};
    oscillator *options = app->data;
    if (options->step <= 0) return pdevs_app_refuse(app, "--step must be positive");
    pdevs_dess_def integrator = {.struct_size = sizeof integrator,
                                 .name = "integrator",
                                 .variables = 1,
                                 .inputs = PDEVS_PORTS(value),
                                 .outputs = PDEVS_PORTS(value),
                                 .rate = integrate,
                                 .output = show};
    pdevs_dess_def force = {.struct_size = sizeof force,
                            .name = "force",
                            .inputs = PDEVS_PORTS(motion),
                            .outputs = PDEVS_PORTS(value),
                            .output = accelerate,
                            .user = options};
    pdevs_part parts[] = {{"position", 0, &(double){1}}, {"velocity", 0, NULL}, {"force", 0, NULL}};
    pdevs_define_dess(app->model, &integrator, &parts[POSITION].system);
    parts[VELOCITY].system = parts[POSITION].system;
    pdevs_define_dess(app->model, &force, &parts[FORCE].system);
    pdevs_network_def network = {.struct_size = sizeof network,
                                 .name = "oscillator",
                                 .outputs = PDEVS_PORTS(motion),
                                 .parts = parts,
                                 .part_count = sizeof parts / sizeof parts[0],
                                 .wires = wires,
                                 .wire_count = sizeof wires / sizeof wires[0]};
    pdevs_system system = 0;
    pdevs_define_network(app->model, &network, &system);
    pdevs_solver_def solver = {sizeof solver, (pdevs_method)options->method, options->step};
    pdevs_add_dess(app->model, PDEVS_NONE, "oscillator", system, &solver, NULL);
    return true;
}

/* The distance from the exact solution, which is made of a damped cosine and a damped sine. */
static double error(const oscillator *options, double time, const double *values) {
    double phase = options->omega * time;
    double damping = options->damping;
    double root = sqrt(fabs(1 - damping * damping));
    double cosine = exp(-damping * phase) * cos(root * phase);
    double sine = exp(-damping * phase) * (root > 0 ? sin(root * phase) / root : phase);
    if (damping > 1) {
        double slow = exp((root - damping) * phase);
        double fast = exp(-(root + damping) * phase);
        cosine = (slow + fast) / 2;
        sine = (slow - fast) / (2 * root);
    }
    return hypot(values[POSITION] - (cosine + damping * sine), values[VELOCITY] + options->omega * sine);
}

static bool report(pdevs_app *app) {
    static const char *const names[] = {"position", "velocity"};
    double values[2];
    for (size_t i = 0; i < 2; i++) {
        if (!pdevs_app_check(app, pdevs_sim_read_part(app->sim, 0, names[i], &values[i], sizeof values[i])))
            return false;
        app->digest += pdevs_digest_term(i, model_bits(values[i]));
        pdevs_app_real(app, names[i], values[i]);
    }
    pdevs_app_real(app, "error", error(app->data, fmax(app->stats->last_step_time, 0), values));
    return true;
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    const double *values = event->data;
    if (event->kind == PDEVS_EVENT_OUTPUT) {
        (void)snprintf(text, capacity, "%s", pdevs_app_number(values[0]).text);
    } else {
        (void)snprintf(text, capacity, "%s %s", pdevs_app_number(values[POSITION]).text,
                       pdevs_app_number(values[VELOCITY]).text);
    }
}

static const pdevs_option options[] = {
    {"omega", PDEVS_SCALAR_DOUBLE, offsetof(oscillator, omega), "W", "1", "the undamped angular frequency", 0,
     0},
    {"damping", PDEVS_SCALAR_DOUBLE, offsetof(oscillator, damping), "Z", "0",
     "the damping ratio; 1 is critical", 0, 0},
    {"step", PDEVS_SCALAR_DOUBLE, offsetof(oscillator, step), "H", "0.01", "of the integration", 0, 0},
    {"method", PDEVS_OPTION_CHOICE, offsetof(oscillator, method), "rk4|euler", "rk4", "of the integration", 0,
     0},
};

const pdevs_app_def model_oscillator = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "oscillator",
    .summary = "a damped oscillator as a network of differential equations",
    .help = "Solves x'' + 2 Z W x' + W^2 x = 0 from x = 1 at rest. `error` is the distance\n"
            "from the exact (x, x') at the last step: halving the step divides it by 16\n"
            "with rk4, and by 2 with euler.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(oscillator),
    .until = 10,
    .build = build,
    .report = report,
    .describe = describe,
    .no_seed = true,
    .own_digest = true,
};

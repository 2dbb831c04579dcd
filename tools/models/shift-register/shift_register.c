/* A linear-feedback shift register of maximal length, and a monitor that measures its period. */
#include <pdevs/app.h>

#include <inttypes.h>

enum { FORM_NETWORK, FORM_MULTI };
enum { MAX_BITS = 32, MAX_TAPS = 4 };

/* By length: the stages, from 1, that are fed back. Each row is a primitive polynomial. */
static const uint8_t taps[MAX_BITS + 1][MAX_TAPS] = {{0},
                                                     {0},
                                                     {2, 1},
                                                     {3, 2},
                                                     {4, 3},
                                                     {5, 3},
                                                     {6, 5},
                                                     {7, 6},
                                                     {8, 6, 5, 4},
                                                     {9, 5},
                                                     {10, 7},
                                                     {11, 9},
                                                     {12, 6, 4, 1},
                                                     {13, 4, 3, 1},
                                                     {14, 5, 3, 1},
                                                     {15, 14},
                                                     {16, 15, 13, 4},
                                                     {17, 14},
                                                     {18, 11},
                                                     {19, 6, 2, 1},
                                                     {20, 17},
                                                     {21, 19},
                                                     {22, 21},
                                                     {23, 18},
                                                     {24, 23, 22, 17},
                                                     {25, 22},
                                                     {26, 6, 2, 1},
                                                     {27, 5, 2, 1},
                                                     {28, 25},
                                                     {29, 27},
                                                     {30, 6, 4, 1},
                                                     {31, 28},
                                                     {32, 22, 2, 1}};

typedef struct shift_register {
    uint64_t bits, seed;
    int form;
} shift_register;

/* A stage uses `value` alone. The monitor keeps there the number of ticks that it has seen. */
typedef struct cell {
    uint64_t value, period;
} cell;

static size_t tap_count(const shift_register *options) {
    return taps[options->bits][2] ? MAX_TAPS : 2;
}

static uint64_t parity(const void *const *values, size_t count) {
    uint64_t result = 0;
    for (size_t i = 0; i < count; i++) result ^= *(const uint64_t *)values[i];
    return result;
}

static void show(pdevs_context *context, const void *state, const void *const *inputs, void *const *outputs) {
    (void)context, (void)inputs;
    *(uint64_t *)outputs[0] = ((const cell *)state)->value;
}

static void take(pdevs_context *context, void *state, const void *const *inputs) {
    (void)context;
    ((cell *)state)->value = parity(inputs, 1);
}

static void feed_back(pdevs_context *context, const void *state, const void *const *inputs,
                      void *const *outputs) {
    (void)state;
    *(uint64_t *)outputs[0] = parity(inputs, tap_count(context->user));
}

static void watch(pdevs_context *context, void *state, const void *const *stages) {
    const shift_register *options = context->user;
    cell *monitor = state;
    uint64_t contents = 0;
    for (uint64_t i = 0; i < options->bits; i++) contents |= *(const uint64_t *)stages[i] << i;
    if (contents == options->seed && monitor->period == 0) monitor->period = monitor->value;
    uint64_t known = ((uint64_t)1 << options->bits) - 1;
    if (monitor->period != (monitor->value++ < known ? 0 : known))
        pdevs_fail(context, "the period is not %" PRIu64, known);
}

static pdevs_system define(pdevs_app *app, pdevs_dtss_def def, size_t inputs) {
    pdevs_port_def ports[MAX_BITS];
    for (size_t i = 0; i < MAX_BITS; i++) ports[i] = (pdevs_port_def){NULL, sizeof(uint64_t)};
    def.struct_size = sizeof def;
    def.inputs = (pdevs_ports){ports, inputs};
    def.outputs = (pdevs_ports){ports, def.output != NULL};
    def.user = app->data;
    pdevs_system system = 0;
    pdevs_define_dtss(app->model, &def, &system);
    return system;
}

static void add_network(pdevs_app *app, const cell *initial) {
    static const pdevs_port_def outputs[] = {{"bit", sizeof(uint64_t)}};
    const shift_register *options = app->data;
    uint32_t bits = (uint32_t)options->bits;
    uint32_t monitor = bits;
    uint32_t feedback = bits + 1;
    pdevs_part parts[MAX_BITS + 2];
    pdevs_wire wires[2 * MAX_BITS + MAX_TAPS + 1] = {{bits - 1, 0, PDEVS_NONE, 0}};
    size_t wire_count = 1;
    pdevs_system delay = define(
        app,
        (pdevs_dtss_def){.name = "stage", .state_size = sizeof(cell), .output = show, .transition = take}, 1);
    for (uint32_t i = 0; i < bits; i++) {
        parts[i] = (pdevs_part){NULL, delay, &initial[i]};
        wires[wire_count++] = (pdevs_wire){i ? i - 1 : feedback, 0, i, 0};
        wires[wire_count++] = (pdevs_wire){i, 0, monitor, i};
    }
    for (uint32_t i = 0; i < tap_count(options); i++)
        wires[wire_count++] = (pdevs_wire){taps[bits][i] - 1U, 0, feedback, i};
    pdevs_dtss_def watcher = {.name = "monitor", .state_size = sizeof(cell), .transition = watch};
    pdevs_dtss_def gate = {.name = "xor", .output = feed_back};
    parts[monitor] = (pdevs_part){"monitor", define(app, watcher, bits), NULL};
    parts[feedback] = (pdevs_part){"feedback", define(app, gate, tap_count(options)), NULL};
    pdevs_network_def def = {sizeof def, "register", {0},   PDEVS_PORTS(outputs),
                             parts,      bits + 2,   wires, wire_count};
    pdevs_system system = 0;
    pdevs_define_network(app->model, &def, &system);
    pdevs_add_dtss(app->model, PDEVS_NONE, "register", system, 1, NULL);
}

static void tick(pdevs_context *context, void *state, const void *const *influencers, size_t count) {
    if (context->index == ((const shift_register *)context->user)->bits) {
        watch(context, state, influencers);
    } else {
        ((cell *)state)->value = parity(influencers, count);
    }
}

/* The first stage reads the taps, each other the one before, and the monitor all. */
static void add_multi(pdevs_app *app, const cell *initial) {
    const shift_register *options = app->data;
    uint64_t first[MAX_BITS + 2] = {0};
    uint64_t influencers[2 * MAX_BITS + MAX_TAPS];
    uint64_t count = 0;
    for (size_t i = 0; i < tap_count(options); i++) influencers[count++] = taps[options->bits][i] - 1U;
    for (uint64_t i = 1; i < options->bits; i++) {
        first[i] = count;
        influencers[count++] = i - 1;
    }
    first[options->bits] = count;
    for (uint64_t i = 0; i < options->bits; i++) influencers[count++] = i;
    first[options->bits + 1] = count;
    pdevs_multi_dtss_def def = {.struct_size = sizeof def,
                                .graph = {options->bits + 1, first, influencers},
                                .state_size = sizeof(cell),
                                .initial = initial,
                                .transition = tick,
                                .user = app->data};
    pdevs_add_multi_dtss(app->model, PDEVS_NONE, "register", &def, NULL);
}

static bool build(pdevs_app *app) {
    const shift_register *options = app->data;
    if (options->seed >> options->bits)
        return pdevs_app_refuse(app, "--seed must fit in %" PRIu64 " bits", options->bits);
    if (!pdevs_app_given(app, "until")) app->until = (double)((uint64_t)1 << options->bits);
    cell initial[MAX_BITS + 1] = {{0}};
    for (uint64_t i = 0; i < options->bits; i++) initial[i].value = options->seed >> i & 1;
    (options->form == FORM_NETWORK ? add_network : add_multi)(app, initial);
    return true;
}

static bool report(pdevs_app *app) {
    const shift_register *options = app->data;
    cell cells[MAX_BITS + 1];
    size_t count = options->bits + 1;
    pdevs_view view = {
        .struct_size = sizeof view, .box = {{0}, {count}}, .size = sizeof(cell), .data = cells};
    if (!pdevs_app_check(app, options->form == FORM_MULTI
                                  ? pdevs_sim_read(app->sim, 0, &view)
                                  : pdevs_sim_read_part(app->sim, 0, "", cells, count * sizeof(cell))))
        return false;
    uint64_t contents = 0;
    for (uint64_t i = 0; i < options->bits; i++) {
        contents |= cells[i].value << i;
        app->digest += pdevs_digest_term(i, cells[i].value);
    }
    pdevs_app_count(app, "contents", contents);
    pdevs_app_count(app, "period", cells[options->bits].period);
    return true;
}

/* The network's state starts with its stages. That of a component, and an output, start with one value. */
static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    const shift_register *options = app->data;
    if (event->size == 0) return;
    if (options->form == FORM_MULTI || event->kind == PDEVS_EVENT_OUTPUT) {
        (void)snprintf(text, capacity, "%" PRIu64, *(const uint64_t *)event->data);
        return;
    }
    uint64_t contents = 0;
    for (uint64_t i = 0; i < options->bits; i++) contents |= ((const cell *)event->data)[i].value << i;
    (void)snprintf(text, capacity, "%" PRIu64, contents);
}

static const pdevs_option options[] = {
    {"bits", PDEVS_SCALAR_UINT64, offsetof(shift_register, bits), "N", "8", "stages", 2, MAX_BITS},
    {"seed", PDEVS_SCALAR_UINT64, offsetof(shift_register, seed), "S", "1", "the first contents", 1, 0},
    {"form", PDEVS_OPTION_CHOICE, offsetof(shift_register, form), "network|multi", "network",
     "delays and a gate, or multiDTSS", 0, 0},
};

const pdevs_app_def model_shift_register = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "shift-register",
    .summary = "a linear-feedback shift register in discrete time",
    .help = "It shifts once in each time unit, and returns to its first contents after\n"
            "2^N - 1 ticks. A monitor sees that one tick later, reports it as `period`, and\n"
            "fails the run at any other period. Without --until the run ends at 2^N.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(shift_register),
    .until = 256,
    .build = build,
    .report = report,
    .describe = describe,
    .own_digest = true,
};

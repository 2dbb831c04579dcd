/* The options of the logic circuits, and the clock that drives them. */
#include "models/logic/logic.h"

#include <pdevs/atomic.h>

enum { ADDER, FLIP_FLOP };

static double one_unit(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

static void count(pdevs_context *context, void *state) {
    (void)context;
    ++*(uint64_t *)state;
}

pdevs_id stimulus_add(pdevs_app *app, pdevs_ports outputs, void (*output)(pdevs_context *, const void *)) {
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = "stimulus",
                            .state_size = sizeof(uint64_t),
                            .outputs = outputs,
                            .time_advance = one_unit,
                            .output = output,
                            .internal = count,
                            .user = app->data};
    pdevs_type type = 0;
    pdevs_id id = 0;
    pdevs_define_atomic(app->model, &def, &type);
    pdevs_add_atomic(app->model, 0, "stimulus", type, NULL, &id);
    return id;
}

static bool is_adder(const pdevs_app *app) {
    return ((const logic *)app->data)->circuit == ADDER;
}

static bool build(pdevs_app *app) {
    pdevs_add_coupled(app->model, PDEVS_NONE, "logic", NULL, NULL);
    return is_adder(app) ? adder_build(app) : flip_flop_build(app);
}

static bool report(pdevs_app *app) {
    return is_adder(app) ? adder_report(app) : flip_flop_report(app);
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    const gate_state *gate = event->data;
    if (event->kind == PDEVS_EVENT_OUTPUT) {
        (void)snprintf(text, capacity, "%d", *(const uint8_t *)event->data);
    } else if (event->size == sizeof *gate) {
        (void)snprintf(text, capacity, "%d %d -> %d", gate->in[0], gate->in[1], gate->out);
    }
}

static const pdevs_option options[] = {
    {"circuit", PDEVS_OPTION_CHOICE, offsetof(logic, circuit), "adder|flip-flop", "adder", "what to build", 0,
     0},
    {"bits", PDEVS_SCALAR_UINT64, offsetof(logic, bits), "N", "32", "the adder's width", 1, 1e6},
    {"seed", PDEVS_SCALAR_UINT64, offsetof(logic, seed), "S", "1", "of the adder's random operands", 0, 0},
    {"a", PDEVS_SCALAR_UINT64, offsetof(logic, a), "A", NULL, "an operand of the first addition", 0, 0},
    {"b", PDEVS_SCALAR_UINT64, offsetof(logic, b), "B", NULL, "the other", 0, 0},
    {"pattern", PDEVS_OPTION_TEXT, offsetof(logic, pattern), "LETTERS", "snrnsn",
     "the flip-flop's inputs, repeated", 0, 0},
};

const pdevs_app_def model_logic = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "logic",
    .summary = "an adder and a flip-flop of gates without delay (RPDEVS)",
    .help = "The ripple-carry adder does one addition in each time unit, in a single step\n"
            "however wide it is, and the run fails if a sum differs from integer addition.\n"
            "`sum` is the low 64 bits of the last. With --a or --b the run ends at time 1.\n"
            "\n"
            "The RS flip-flop takes one letter of the pattern in each time unit: s sets,\n"
            "r resets, b does both and n neither. 'bn' starts a race that never settles.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(logic),
    .until = 100,
    .build = build,
    .report = report,
    .describe = describe,
    .own_digest = true,
};

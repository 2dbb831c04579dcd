/* Atomic models on an irregular graph, passing a hash around. */
#include "models/common.h"

#include <inttypes.h>
#include <string.h>

enum { DELAY_TICKS, DELAY_REAL };
enum { PORTS = 4, FIRST_PEER = 1 };

typedef struct gossip {
    uint64_t size, seed, work;
    int delay;
} gossip;

static double advance_ticks(pdevs_context *context, const void *state) {
    (void)context;
    return (double)(1 + (*(const uint64_t *)state >> 8) % 16);
}

static double advance_real(pdevs_context *context, const void *state) {
    (void)context;
    return 1 + (double)(*(const uint64_t *)state >> 11) * 0x1p-49;
}

static void output(pdevs_context *context, const void *state) {
    pdevs_emit(context, (pdevs_port)(*(const uint64_t *)state % PORTS), state);
}

static uint64_t churn(const pdevs_context *context, uint64_t hash) {
    hash = pdevs_mix(hash);
    for (uint64_t work = ((const gossip *)context->user)->work; work > 0; work--) hash = pdevs_mix(hash);
    return hash;
}

static void internal(pdevs_context *context, void *state) {
    uint64_t *hash = state;
    *hash = churn(context, *hash);
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    uint64_t *hash = state;
    uint64_t sum = *hash;
    for (size_t i = 0; i < input.count; i++) sum += *(const uint64_t *)input.messages[i].data;
    *hash = churn(context, sum);
}

static pdevs_type define_peer(pdevs_model *model, gossip *options) {
    static const pdevs_port_def inputs[] = {{"in", sizeof(uint64_t)}};
    static const pdevs_port_def outputs[PORTS] = {{"out0", sizeof(uint64_t)},
                                                  {"out1", sizeof(uint64_t)},
                                                  {"out2", sizeof(uint64_t)},
                                                  {"out3", sizeof(uint64_t)}};
    pdevs_atomic_def def = {
        .struct_size = sizeof def,
        .name = "peer",
        .state_size = sizeof(uint64_t),
        .inputs = PDEVS_PORTS(inputs),
        .outputs = PDEVS_PORTS(outputs),
        .time_advance = options->delay == DELAY_TICKS ? advance_ticks : advance_real,
        .output = output,
        .internal = internal,
        .external = external,
        .user = options,
        .least_advance = 1,
    };
    pdevs_type type = 0;
    pdevs_define_atomic(model, &def, &type);
    return type;
}

static bool build(pdevs_app *app) {
    gossip *options = app->data;
    pdevs_model *model = app->model;
    uint64_t size = options->size;
    model_warn_of_wide_seed(app, "gossip", options->seed);
    if (!pdevs_app_check(app, pdevs_model_reserve(model, FIRST_PEER + size))) return false;
    pdevs_id root = 0;
    pdevs_add_coupled(model, PDEVS_NONE, "gossip", NULL, &root);
    pdevs_type peer = define_peer(model, options);
    for (uint64_t i = 0; i < size; i++) {
        uint64_t hash = pdevs_mix((options->seed << 32) + i);
        if (!pdevs_app_check(app, pdevs_add_atomic(model, root, NULL, peer, &hash, NULL))) return false;
    }
    for (uint64_t i = 0; i < size; i++) {
        for (pdevs_port port = 0; port < PORTS; port++) {
            uint64_t target = pdevs_mix(PORTS * i + port) % size;
            if (target == i) target = (i + 1) % size;
            pdevs_connect(model, (pdevs_id)(FIRST_PEER + i), port, (pdevs_id)(FIRST_PEER + target), 0);
        }
    }
    return true;
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    uint64_t hash = 0;
    memcpy(&hash, event->data, sizeof hash);
    (void)snprintf(text, capacity, "0x%016" PRIx64, hash);
}

static const pdevs_option options[] = {
    {"size", PDEVS_SCALAR_UINT64, offsetof(gossip, size), "N", "1000", "atomic models", 2, 4e9},
    {"seed", PDEVS_SCALAR_UINT64, offsetof(gossip, seed), "S", "1", "of the initial states", 0, 0},
    {"delay", PDEVS_OPTION_CHOICE, offsetof(gossip, delay), "ticks|real", "ticks",
     "many events an instant, or one", 0, 0},
    {"work", PDEVS_SCALAR_UINT64, offsetof(gossip, work), "W", "0", "extra hash rounds in a transition", 0,
     1e9},
};

const pdevs_app_def model_gossip = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "gossip",
    .summary = "atomic models that pass messages on an irregular graph",
    .help = "Each model holds a hash, which sets its time advance and picks the one of its\n"
            "four neighbours that it sends to. Every transition stirs the hash.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(gossip),
    .build = build,
    .describe = describe,
};

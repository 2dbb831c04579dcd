/* PHOLD, the usual benchmark of parallel discrete-event simulation: processes that pass tokens on. */
#include "models/common.h"

typedef struct phold {
    uint64_t size, work;
} phold;

static void send_token(pdevs_context *context, uint64_t *hash) {
    const phold *options = context->user;
    uint64_t h = *hash;
    for (uint64_t round = 0; round <= options->work; round++) *hash = h = pdevs_mix(h);
    pdevs_id other = 1 + (pdevs_id)(h >> 32) % (pdevs_id)options->size;
    pdevs_send(context, 0, h & 3 ? context->node : other, 0.1 + (double)(h >> 2 & 0x3fffffff) * 0x1p-30 * 1.8,
               NULL);
}

static void start(pdevs_context *context, void *state) {
    for (int i = 0; i < 4; i++) send_token(context, state);
}

static void receive(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    pdevs_tally(context, 0, input.count);
    for (size_t i = 0; i < input.count; i++) send_token(context, state);
}

static bool build(pdevs_app *app) {
    uint64_t size = ((const phold *)app->data)->size;
    pdevs_atomic_def process = {sizeof process, "process", 8, .external = receive, .start = start};
    process.inputs = process.outputs = (pdevs_ports){&(pdevs_port_def){"token", 0}, 1};
    process.user = app->data;
    pdevs_type type = 0;
    pdevs_group all = 0;
    model_warn_of_wide_seed(app, "phold", app->seed);
    pdevs_model_reserve(app->model, 1 + size);
    pdevs_add_coupled(app->model, PDEVS_NONE, "phold", NULL, NULL);
    pdevs_define_atomic(app->model, &process, &type);
    pdevs_define_group(app->model, "processes", 0.1, &all);
    for (pdevs_id id = 1; id <= size && !pdevs_model_status(app->model); id++) {
        pdevs_add_atomic(app->model, 0, NULL, type, &(uint64_t){pdevs_mix((app->seed << 32) + id - 1)}, NULL);
        pdevs_join_group(app->model, all, id, 0);
        pdevs_connect_group(app->model, id, 0, all);
    }
    return true;
}

static const pdevs_option options[] = {
    PDEVS_OPTION(phold, size, "1000", "processes", 1, 4e9),
    PDEVS_OPTION(phold, work, "0", "extra hash rounds for each token", 0, 1e9),
};

const pdevs_app_def model_phold = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "phold",
    .summary = "the PHOLD benchmark: tokens with random receivers and delays",
    .help = "Each process sends four tokens at time 0, and one for each that it receives.\n"
            "Three in four go to itself, and each takes from 0.1 to 1.9.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(phold),
    .tallies = "events",
    .build = build,
};

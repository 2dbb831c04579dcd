/* Load balancing on a ring, as a multiPDEVS model or as the coupled model that modularisation makes of it. */
#include "models/common.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FORM_MODULAR, FORM_MULTIPDEVS };
enum { SIDES = 2, MOST_LOAD = 1000 };

typedef struct balance {
    uint64_t size, seed;
    int form;
} balance;

/* A state is a load, and a proposal is a change to one. */
static int64_t surplus(const void *state, pdevs_component *self, size_t side) {
    return *(const int64_t *)state - *(const int64_t *)pdevs_influencer(self, side);
}

/* The more it has over a neighbour, the sooner it shares. */
static double time_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    int64_t left = surplus(state, self, 0), right = surplus(state, self, 1);
    int64_t most = left > right ? left : right;
    return most > 0 ? ceil(64 / (double)most) : 64;
}

static void share(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    for (size_t side = 0; side < SIDES; side++) {
        int64_t gift = surplus(state, self, side) / 3, loss = -gift;
        if (gift <= 0) continue;
        pdevs_propose(self, side, &gift, sizeof gift);
        pdevs_propose(self, PDEVS_SELF, &loss, sizeof loss);
    }
}

static void add_up(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)context;
    (void)elapsed;
    for (size_t i = 0; i < proposals.count; i++)
        *(int64_t *)state += *(const int64_t *)proposals.items[i].data;
}

static void add_ring(pdevs_model *model, const balance *options) {
    pdevs_component_def def = {.struct_size = sizeof def,
                               .name = "worker",
                               .state_size = sizeof(int64_t),
                               .time_advance_reads_influencers = true,
                               .time_advance = time_advance,
                               .internal = share,
                               .reaction = add_up};
    pdevs_type type = 0;
    pdevs_define_component(model, &def, &type);
    pdevs_add_multi(model, PDEVS_NONE, "ring", NULL, NULL);
    for (uint64_t i = 0, size = options->size; i < size; i++) {
        int64_t load = (int64_t)(pdevs_mix((options->seed << 32) + i) % MOST_LOAD);
        uint64_t sides[SIDES] = {(i + size - 1) % size, (i + 1) % size};
        pdevs_member_def member = {sizeof member, &load, 0, sides, SIDES, sides, SIDES};
        pdevs_multi_add(model, 0, type, &member, NULL);
    }
}

static bool build(pdevs_app *app) {
    const balance *options = app->data;
    model_warn_of_wide_seed(app, "balance", options->seed);
    if (options->form == FORM_MULTIPDEVS) {
        add_ring(app->model, options);
        return true;
    }
    pdevs_modular_def def = {.struct_size = sizeof def};
    pdevs_model_create(NULL, &def.source);
    add_ring(def.source, options);
    pdevs_add_modular(app->model, PDEVS_NONE, "ring", &def, NULL);
    pdevs_model_destroy(def.source);
    return true;
}

static bool read_load(pdevs_app *app, uint64_t index, int64_t *load) {
    if (((const balance *)app->data)->form == FORM_MULTIPDEVS) {
        pdevs_view view = {
            .struct_size = sizeof view, .box = {{index}, {1}}, .size = sizeof *load, .data = load};
        return pdevs_app_check(app, pdevs_sim_read(app->sim, 0, &view));
    }
    pdevs_id atomic = (pdevs_id)(1 + index);
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(app->model, atomic, &info);
    int64_t *state = malloc(info.state_size);
    if (!state) return pdevs_app_fail(app, "out of memory");
    bool read = pdevs_app_check(app, pdevs_sim_read_state(app->sim, atomic, state, info.state_size));
    if (read) *load = state[0];
    free(state);
    return read;
}

static bool report(pdevs_app *app) {
    int64_t total = 0, least = MOST_LOAD, most = 0;
    for (uint64_t i = 0; i < ((const balance *)app->data)->size; i++) {
        int64_t load = 0;
        if (!read_load(app, i, &load)) return false;
        app->digest += pdevs_digest_term(i, (uint64_t)load);
        total += load;
        if (load < least) least = load;
        if (load > most) most = load;
    }
    pdevs_app_count(app, "load", (uint64_t)total);
    pdevs_app_count(app, "spread", (uint64_t)(most - least));
    return true;
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    int64_t load = 0;
    if (!event->size) return;
    memcpy(&load, event->data, sizeof load);
    (void)snprintf(text, capacity, "%lld", (long long)load);
}

static const pdevs_option options[] = {
    {"size", PDEVS_SCALAR_UINT64, offsetof(balance, size), "N", "100", "workers on the ring", 3, 1e6},
    {"seed", PDEVS_SCALAR_UINT64, offsetof(balance, seed), "S", "1", "of the initial loads", 0, 0},
    {"form", PDEVS_OPTION_CHOICE, offsetof(balance, form), "modular|multipdevs", "modular",
     "coupled atomics, or the original", 0, 0},
};

const pdevs_app_def model_balance = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "balance",
    .summary = "load balancing in multiPDEVS, and its modularised form",
    .help = "Each worker gives a neighbour a third of what it has more. The modular form is\n"
            "made from the other by pdevs_add_modular, and gives the same digest.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(balance),
    .until = 1000,
    .build = build,
    .report = report,
    .describe = describe,
    .own_digest = true,
};

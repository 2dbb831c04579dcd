/* Load balancing on a ring, as a multiPDEVS model or as the coupled model that modularisation makes of it. */
#include "models/model.h"

#include <pdevs/inspect.h>
#include <pdevs/modular.h>
#include <pdevs/state.h>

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
        int64_t load = (int64_t)(model_mix((options->seed << 32) + i) % MOST_LOAD);
        uint64_t sides[SIDES] = {(i + size - 1) % size, (i + 1) % size};
        pdevs_member_def member = {sizeof member, &load, 0, sides, SIDES, sides, SIDES};
        pdevs_multi_add(model, 0, type, &member, NULL);
    }
}

static bool build(model_run *run) {
    const balance *options = run->data;
    model_warn_of_wide_seed(run, options->seed);
    if (options->form == FORM_MULTIPDEVS) {
        add_ring(run->model, options);
        return true;
    }
    pdevs_modular_def def = {.struct_size = sizeof def};
    pdevs_model_create(NULL, &def.source);
    add_ring(def.source, options);
    pdevs_add_modular(run->model, PDEVS_NONE, "ring", &def, NULL);
    pdevs_model_destroy(def.source);
    return true;
}

static bool read_load(model_run *run, uint64_t index, int64_t *load) {
    if (((const balance *)run->data)->form == FORM_MULTIPDEVS) {
        pdevs_view view = {
            .struct_size = sizeof view, .box = {{index}, {1}}, .size = sizeof *load, .data = load};
        return model_check(run, pdevs_sim_read(run->sim, 0, &view));
    }
    pdevs_id atomic = (pdevs_id)(1 + index);
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(run->model, atomic, &info);
    int64_t *state = malloc(info.state_size);
    if (!state) return problem_set(run->fault, "out of memory");
    bool read = model_check(run, pdevs_sim_read_state(run->sim, atomic, state, info.state_size));
    if (read) *load = state[0];
    free(state);
    return read;
}

static bool report(model_run *run, model_report *out) {
    int64_t total = 0, least = MOST_LOAD, most = 0;
    for (uint64_t i = 0; i < ((const balance *)run->data)->size; i++) {
        int64_t load = 0;
        if (!read_load(run, i, &load)) return false;
        out->digest += model_digest_term(i, (uint64_t)load);
        total += load;
        if (load < least) least = load;
        if (load > most) most = load;
    }
    model_count(out, "load", (uint64_t)total);
    model_count(out, "spread", (uint64_t)(most - least));
    return true;
}

static void describe(const model_run *run, const pdevs_event *event, char *text, size_t capacity) {
    (void)run;
    int64_t load = 0;
    if (!event->size) return;
    memcpy(&load, event->data, sizeof load);
    (void)snprintf(text, capacity, "%lld", (long long)load);
}

static const option_def options[] = {
    {"size", OPTION_COUNT, offsetof(balance, size), "N", "100", "workers on the ring", 3, 1e6},
    {"seed", OPTION_COUNT, offsetof(balance, seed), "S", "1", "of the initial loads", 0, 0},
    {"form", OPTION_CHOICE, offsetof(balance, form), "modular|multipdevs", "modular",
     "coupled atomics, or the original", 0, 0},
    {0},
};

const model_def model_balance = {
    .name = "balance",
    .summary = "load balancing in multiPDEVS, and its modularised form",
    .help = "Each worker gives a neighbour a third of what it has more. The modular form is\n"
            "made from the other by pdevs_add_modular, and gives the same digest.\n",
    .options = options,
    .data_size = sizeof(balance),
    .until = 1000,
    .build = build,
    .report = report,
    .describe = describe,
};

#include "engine/mesh.h"

#include <pdevs/atomic.h>

#include <math.h>
#include <stdlib.h>

static uint64_t stir(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * 0x9e3779b97f4a7c15U + 1;
    return hash ^ hash >> 29;
}

static double time_advance(pdevs_context *context, const void *state) {
    static const double advances[8] = {0, 0.5, 1, 1, 2, 3, 7.25, INFINITY};
    double advance = advances[*(const uint64_t *)state >> 61];
    return advance == 0 && context->step > 2 ? 1 : advance;
}

static void output(pdevs_context *context, const void *state) {
    for (uint64_t hash = *(const uint64_t *)state, left = hash % 3; left; left--) {
        hash = stir(hash, pdevs_random_bits(context));
        pdevs_emit(context, (pdevs_port)(hash % 2), &hash);
    }
}

static void internal(pdevs_context *context, void *state) {
    *(uint64_t *)state = stir(*(uint64_t *)state, pdevs_random_bits(context));
    pdevs_tally(context, 3, 2);
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    uint64_t hash = stir(*(uint64_t *)state, (uint64_t)(elapsed * 4));
    for (size_t i = 0; i < input.count; i++)
        hash = stir(hash, *(const uint64_t *)input.messages[i].data + input.messages[i].sender);
    *(uint64_t *)state = hash;
}

static int negate(void *user, const void *in, void *out) {
    (void)user;
    *(uint64_t *)out = ~*(const uint64_t *)in;
    return 0;
}

pdevs_model *mesh_model(uint32_t size, const pdevs_allocator *allocator) {
    static const pdevs_port_def ports[] = {{"a", 8}, {"b", 8}};
    const pdevs_atomic_def def = {sizeof def, "knot",   8,        {ports, 1}, {ports, 2}, time_advance,
                                  output,     internal, external, NULL,       NULL};
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), allocator}, &model);
    pdevs_define_atomic(model, &def, &type);
    pdevs_add_coupled(model, PDEVS_NONE, "mesh",
                      &(pdevs_coupled_def){sizeof(pdevs_coupled_def), {ports, 1}, {ports, 1}}, NULL);
    for (pdevs_id node = 1; node <= size; node++)
        pdevs_add_atomic(model, 0, NULL, type, &(uint64_t){stir(stir(0, node), 0)}, NULL);
    for (pdevs_id node = 1; node <= size; node++) {
        for (uint32_t link = 0; link < 3; link++) {
            pdevs_id target = 1 + (pdevs_id)(stir(node, link << 20) % size);
            if (target != node)
                pdevs_connect_translated(model, node, link % 2, target, 0, (node + link) % 7 ? NULL : negate,
                                         NULL);
        }
        if (node % 5 == 1) pdevs_connect(model, 0, 0, node, 0);
        if (node % 9 == 1) pdevs_connect(model, node, 1, 0, 0);
    }
    return model;
}

pdevs_status mesh_feed(pdevs_sim *sim) {
    pdevs_status status = PDEVS_OK;
    for (uint64_t value = 0; !status && value < 12; value++)
        status = pdevs_sim_inject(sim, (double)(value * 5 % 7 * 5), 0, &value, sizeof value);
    return status;
}

uint64_t mesh_digest(pdevs_sim *sim, uint32_t size) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    uint64_t *states = calloc(size + 1, sizeof *states), hash = 0;
    if (states && !pdevs_sim_stats(sim, &stats) &&
        !pdevs_sim_read_states(sim, 1, size, states, sizeof *states)) {
        const uint64_t counts[] = {stats.steps,     stats.instants, stats.internal,  stats.external,
                                   stats.confluent, stats.messages, stats.tallies[3]};
        for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) hash = stir(hash, counts[i]);
        for (size_t i = 0; i < size; i++) hash = stir(hash, states[i]);
    }
    free(states);
    return hash;
}

uint64_t mesh_result(uint32_t size, pdevs_sim_def def, double until) {
    def.struct_size = sizeof def;
    pdevs_model *model = mesh_model(size, NULL);
    pdevs_sim *sim;
    uint64_t digest = pdevs_sim_create(model, &def, &sim) || mesh_feed(sim) || pdevs_sim_run(sim, until, NULL)
                          ? 0
                          : mesh_digest(sim, size);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return digest;
}

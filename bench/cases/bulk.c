/* Large messages between atomics, of which there are at least two. Every transition is confluent. */
#include "cases/bulk.h"

#include "cases/cases.h"

#include <pdevs/atomic.h>

static double time_advance(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

static void output(pdevs_context *context, const void *state) {
    bulk_message message;
    bulk_write(*(const uint64_t *)state, &message);
    pdevs_emit(context, 0, &message);
}

static void confluent(pdevs_context *context, void *state, pdevs_bag input) {
    (void)context;
    *(uint64_t *)state = bulk_read(*(uint64_t *)state, input.messages[0].data);
}

/* The atomics are nodes 1, 2 ... */
static bool build(pdevs_app *app) {
    static const pdevs_port_def port[] = {{"bulk", sizeof(bulk_message)}};
    uint64_t size = ((const workload *)app->data)->size;
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = "station",
                            .state_size = sizeof(uint64_t),
                            .inputs = PDEVS_PORTS(port),
                            .outputs = PDEVS_PORTS(port),
                            .time_advance = time_advance,
                            .output = output,
                            .confluent = confluent};
    pdevs_type type = 0;
    pdevs_define_atomic(app->model, &def, &type);
    pdevs_add_coupled(app->model, PDEVS_NONE, "bulk", NULL, NULL);
    for (uint64_t i = 0; i < size; i++)
        pdevs_add_atomic(app->model, 0, NULL, type, &(uint64_t){pdevs_mix(i)}, NULL);
    for (uint64_t i = 0; i < size; i++)
        pdevs_connect(app->model, (pdevs_id)(1 + i), 0, (pdevs_id)(1 + bulk_receiver(i, size)), 0);
    return true;
}

static bool report(pdevs_app *app) {
    for (uint64_t i = 0; i < ((const workload *)app->data)->size; i++) {
        uint64_t hash = 0;
        if (!pdevs_app_check(app, pdevs_sim_read_state(app->sim, (pdevs_id)(1 + i), &hash, sizeof hash)))
            return false;
        app->digest += pdevs_digest_term(i, hash);
    }
    return true;
}

const pdevs_app_def bench_bulk = {
    .struct_size = sizeof(pdevs_app_def),
    .data_size = sizeof(workload),
    .name = "bulk",
    .build = build,
    .report = report,
    .no_seed = true,
    .own_digest = true,
};

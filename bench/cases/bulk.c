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
static bool build(model_run *run) {
    static const pdevs_port_def port[] = {{"bulk", sizeof(bulk_message)}};
    uint64_t size = ((const workload *)run->data)->size;
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = "station",
                            .state_size = sizeof(uint64_t),
                            .inputs = PDEVS_PORTS(port),
                            .outputs = PDEVS_PORTS(port),
                            .time_advance = time_advance,
                            .output = output,
                            .confluent = confluent};
    pdevs_type type = 0;
    pdevs_define_atomic(run->model, &def, &type);
    pdevs_add_coupled(run->model, PDEVS_NONE, "bulk", NULL, NULL);
    for (uint64_t i = 0; i < size; i++)
        pdevs_add_atomic(run->model, 0, NULL, type, &(uint64_t){model_mix(i)}, NULL);
    for (uint64_t i = 0; i < size; i++)
        pdevs_connect(run->model, (pdevs_id)(1 + i), 0, (pdevs_id)(1 + bulk_receiver(i, size)), 0);
    return true;
}

static bool report(model_run *run, model_report *out) {
    for (uint64_t i = 0; i < ((const workload *)run->data)->size; i++) {
        uint64_t hash = 0;
        if (!model_check(run, pdevs_sim_read_state(run->sim, (pdevs_id)(1 + i), &hash, sizeof hash)))
            return false;
        out->digest += model_digest_term(i, hash);
    }
    return true;
}

const model_def bench_bulk = {.name = "bulk", .build = build, .report = report};

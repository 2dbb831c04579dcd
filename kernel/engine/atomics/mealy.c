#include "engine/atomics/mealy.h"

#include "engine/atomics/messages.h"

static bool note_due(const struct atomic_shard *shard, struct mealy_lists *lists) {
    for (size_t i = 0; i < shard->due.count; i++)
        if (type_of(shard->model, shard->due.items[i])->mealy &&
            !VECTOR_PUSH(shard->memory, &lists->due, shard->due.items[i]))
            return false;
    return true;
}

static bool note_arrivals(const struct atomic_shard *shard, struct mealy_lists *lists) {
    for (size_t i = 0; i < shard->incoming.count; i++) {
        const outbox *box = shard->incoming.items[i];
        for (size_t k = 0; k < box->count; k++)
            if (type_of(shard->model, box->items[k].target)->mealy &&
                !VECTOR_PUSH(shard->memory, &lists->arrivals, box->items[k]))
                return false;
    }
    return true;
}

void pdevs__atomic_engine_iterate_mealy(struct atomic_engine *atomics, struct mealy_lists *lists,
                                        struct mealy_step mealy_step) {
    struct run *run = atomics->run;
    lists->due.count = lists->arrivals.count = 0;
    bool noted = note_due(&atomics->solo, lists) && note_arrivals(&atomics->solo, lists);
    for (uint32_t i = 0; noted && i < collecting_shards(atomics); i++) {
        pdevs__atomic_shard_find_outboxes(&atomics->shards[i], run->workers);
        noted = note_due(&atomics->shards[i], lists) && note_arrivals(&atomics->shards[i], lists);
    }
    if (!noted) pdevs__fault_memory(run->workers);
    if (run_failed(run) || (!lists->due.count && !lists->arrivals.count)) return;
    mealy_step.due = lists->due.items;
    mealy_step.due_count = lists->due.count;
    mealy_step.arrivals = lists->arrivals.items;
    mealy_step.arrival_count = lists->arrivals.count;
    pdevs__mealy_solver_iterate(run->mealy_solver, &mealy_step);
}

void pdevs__atomic_engine_emit_mealy(struct atomic_engine *atomics, pdevs_id sender, pdevs_port port,
                                     const void *data) {
    struct atomic_shard *solo = &atomics->solo;
    atomics->unordered = true;
    const struct record *record = record_of(&solo->table, sender);
    call_begin(&solo->call, atomics->run->workers, STAGE_OUTPUT);
    shard_enter(solo, sender, record);
    solo->ports = solo->model->ports.items + record->first_port;
    pdevs__atomic_shard_emit_instrumented(&solo->call, port, data);
}

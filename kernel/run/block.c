/* A block's outputs: emitted by any worker on any rank, sent on in one order. */
#include "run/block.h"

#include "base/sort.h"
#include "run/call.h"
#include "run/peers.h"

static size_t size_on(const struct run *run, pdevs_id node, pdevs_port port) {
    return type_of(run->model, node)->def.outputs.items[port].size;
}

static void keep_emission(struct worker *worker, struct emission emission, size_t size) {
    const pdevs_allocator *memory = worker->run->memory;
    emission.data = arena_copy(memory, &worker->arena, emission.data, size);
    if (!emission.data || !VECTOR_PUSH(memory, &worker->emissions, emission)) pdevs__fault_memory(worker);
}

void pdevs__emit_from_block(struct call *call, pdevs_port port, const void *data) {
    if (!pdevs__emit_is_valid(call, port, data)) return;
    const pdevs_context *context = &call->context;
    const struct run *run = call->worker->run;
    size_t size = size_on(run, context->node, port);
    keep_emission(call->worker, (struct emission){context->index, data, port}, size);
    if (run->options.observe)
        pdevs__journal(call->worker, PDEVS_EVENT_OUTPUT, context->node, context->index, port, data, size);
}

static void merge_workers(struct run *run) {
    run->emissions.count = 0;
    for (uint32_t i = 0; i < run->worker_count; i++) {
        emission_vector *own = &run->workers[i].emissions;
        if (!VECTOR_APPEND(run->memory, &run->emissions, own->items, own->count))
            pdevs__fault_memory(run->workers);
        own->count = 0;
    }
}

static void take_emissions(void *user, uint32_t rank, struct parcel parcel) {
    (void)rank;
    const struct block *block = user;
    struct emission emission;
    while (parcel_take(&parcel, &emission, sizeof emission)) {
        size_t size = size_on(block->run, block->node, emission.port);
        emission.data = parcel_skip(&parcel, size);
        keep_emission(block->run->workers, emission, size);
    }
}

static void merge_ranks(struct block *block) {
    struct run *run = block->run;
    byte_vector *bytes = &run->workers->scratch;
    bytes->count = 0;
    for (size_t i = 0; i < run->emissions.count; i++) {
        const struct emission *emission = &run->emissions.items[i];
        if (!pdevs__parcel_put(run->memory, bytes, emission, sizeof *emission, emission->data,
                               size_on(run, block->node, emission->port)))
            pdevs__fault_memory(run->workers);
    }
    pdevs__peers_share(run, bytes->items, bytes->count, take_emissions, block);
    merge_workers(run);
}

static bool by_component(const void *a, const void *b) {
    return ((const struct emission *)a)->index < ((const struct emission *)b)->index;
}

const emission_vector *pdevs__block_collect(struct block *block) {
    struct run *run = block->run;
    run->arenas_used = true;
    block->ops->collect(block);
    merge_workers(run);
    if (run->peers) merge_ranks(block);
    if (!pdevs__sort(run->memory, &run->workers->scratch, run->emissions.items, run->emissions.count,
                     sizeof(struct emission), by_component))
        pdevs__fault_memory(run->workers);
    return &run->emissions;
}

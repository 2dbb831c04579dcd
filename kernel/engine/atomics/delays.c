#include "engine/atomics/delays.h"

#include "base/sort.h"
#include "engine/atomics/messages.h"

/* Room for more would be wasted on the small messages of the same model. */
#define MOST_INLINE 96

static size_t room_for(pdevs_ports ports, size_t room) {
    for (size_t i = 0; i < ports.count; i++) {
        size_t size = ports.items[i].size <= MOST_INLINE ? ports.items[i].size : sizeof(void *);
        if (size > room) room = size;
    }
    return room;
}

size_t pdevs__inline_size(const pdevs_model *model) {
    size_t room = room_for(type_of(model, 0)->def.outputs, 0);
    for (size_t i = 0; i < model->types.count; i++) room = room_for(model->types.items[i].def.inputs, room);
    return round_up(room, room > 8 ? 16 : 8);
}

void pdevs__atomic_shard_hold(struct atomic_shard *shard, struct worker *worker,
                              const struct delayed *delayed) {
    if (UNLIKELY(!shard->in_flight)) {
        shard->in_flight = pdevs__message_list_create(shard->memory, shard->atomics->inline_size);
        atomic_store_explicit(&shard->atomics->delays_used, true, memory_order_relaxed);
    }
    if (shard->in_flight) pdevs__message_list_add(shard->in_flight, delayed, worker->run->now);
    if (!shard->in_flight || shard->in_flight->failed) pdevs__fault_memory(worker);
}

void pdevs__atomic_shard_delay(struct atomic_shard *shard, double delay, struct delivery delivery,
                               size_t size) {
    const struct atomic_engine *atomics = shard->atomics;
    if (shard->order < atomics->solo.order) shard->order = atomics->solo.order;
    pdevs__atomic_shard_hold(shard, shard->call.worker,
                             &(struct delayed){atomics->run->now + delay, shard->order++, size, delivery});
}

double pdevs__atomic_engine_next_arrival(struct atomic_engine *atomics) {
    if (atomics->shard_arrivals_stale) {
        atomics->shards_arrival = INFINITY;
        for (uint32_t i = 0; i < atomics->shard_count; i++)
            atomics->shards_arrival =
                earlier(atomics->shards_arrival, shard_next_arrival(&atomics->shards[i]));
        atomics->shard_arrivals_stale = false;
    }
    return atomics->next_arrival = earlier(shard_next_arrival(&atomics->solo), atomics->shards_arrival);
}

static bool take_from(struct atomic_engine *atomics, const struct atomic_shard *shard) {
    struct message_list *list = shard->in_flight;
    double now = atomics->run->now;
    if (shard_next_arrival(shard) != now) return true;
    pdevs__message_list_take_before(list, time_of_key(key_of_time(now) + 1));
    for (const struct message_chunk *chunk = list->taken.head; chunk; chunk = chunk->next)
        FOR_MESSAGES (message, chunk->messages, chunk->end, list->stride)
            if (!VECTOR_PUSH(list->memory, &atomics->arrived, delayed_of(message, list->inline_size)))
                return false;
    return !list->failed;
}

void pdevs__atomic_engine_take_arrivals(struct atomic_engine *atomics) {
    struct run *run = atomics->run;
    struct atomic_shard *solo = &atomics->solo;
    atomics->arrived.count = 0;
    bool taken = take_from(atomics, solo);
    for (uint32_t i = 0; taken && atomics->shards_arrival == run->now && i < atomics->shard_count; i++)
        taken = take_from(atomics, &atomics->shards[i]);
    atomics->shard_arrivals_stale |= atomics->shards_arrival == run->now;
    taken = taken && pdevs__sort(run->memory, &run->workers->scratch, atomics->arrived.items,
                                 atomics->arrived.count, sizeof(struct delayed), sent_before);
    for (size_t i = 0; taken && i < atomics->arrived.count; i++) {
        const struct delivery *delivery = &atomics->arrived.items[i].delivery;
        bool to_atomic = delivery->target != PDEVS_NONE &&
                         (!run->model->composites.count || is_atomic(run->model, delivery->target));
        taken = shard_deliver(solo, delivery->target, to_atomic, delivery->message);
    }
    if (!taken) pdevs__fault_memory(run->workers);
    atomics->unordered = true;
}

void pdevs__atomic_engine_note_sends(struct atomic_engine *atomics) {
    for (uint32_t i = 0; i < atomics->shard_count; i++)
        if (atomics->solo.order < atomics->shards[i].order) atomics->solo.order = atomics->shards[i].order;
    atomics->shard_arrivals_stale = true;
}

void pdevs__atomic_engine_in_flight(struct atomic_engine *atomics, delayed_fn *visit, void *user) {
    for (uint32_t i = 0; i <= atomics->shard_count; i++)
        if (shard_at(atomics, i)->in_flight)
            pdevs__message_list_visit(shard_at(atomics, i)->in_flight, visit, user);
}

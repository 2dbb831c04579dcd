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

uint32_t pdevs__atomic_shard_hold(struct atomic_shard *shard, const struct delayed *delayed) {
    if (UNLIKELY(!shard->in_flight)) {
        shard->in_flight = pdevs__message_list_create(shard->memory, shard->atomics->inline_size);
        atomic_store_explicit(&shard->atomics->delays_used, true, memory_order_relaxed);
    }
    uint32_t slot = shard->in_flight ? pdevs__message_list_add(shard->in_flight, delayed) : PDEVS_NONE;
    if (slot == PDEVS_NONE) pdevs__fault_memory(shard->call.worker);
    return slot;
}

void pdevs__atomic_shard_delay(struct atomic_shard *shard, double delay, struct delivery delivery,
                               size_t size) {
    const struct atomic_engine *atomics = shard->atomics;
    if (shard->order < atomics->solo.order) shard->order = atomics->solo.order;
    (void)pdevs__atomic_shard_hold(
        shard, &(struct delayed){atomics->run->now + delay, shard->order++, size, delivery});
}

static double next_arrival(struct atomic_shard *shard) {
    if (!shard->in_flight) return INFINITY;
    double next = pdevs__event_list_next(&shard->in_flight->arrivals);
    if (UNLIKELY(shard->in_flight->arrivals.failed)) pdevs__fault_memory(shard->atomics->run->workers);
    return next;
}

double pdevs__atomic_engine_next_arrival(struct atomic_engine *atomics) {
    if (atomics->shard_arrivals_stale) {
        atomics->shards_arrival = INFINITY;
        for (uint32_t i = 0; i < atomics->shard_count; i++)
            atomics->shards_arrival = earlier(atomics->shards_arrival, next_arrival(&atomics->shards[i]));
        atomics->shard_arrivals_stale = false;
    }
    return atomics->next_arrival = earlier(next_arrival(&atomics->solo), atomics->shards_arrival);
}

static bool take_from(struct atomic_engine *atomics, struct message_list *list) {
    const struct run *run = atomics->run;
    id_vector *slots = &atomics->arrived_slots;
    slots->count = 0;
    pdevs__event_list_take(&list->arrivals, run->now, slots);
    for (size_t i = 0; i < slots->count; i++) {
        const struct timed_message *message = message_list_at(list, slots->items[i]);
        if (message->arrival != run->now) continue;
        struct delayed arrived = delayed_of(message, list->inline_size);
        const void **data = &arrived.delivery.message.data;
        *data = arena_copy(run->memory, &atomics->arrived_payloads, *data, arrived.size);
        if (!*data || !VECTOR_PUSH(run->memory, &atomics->arrived, arrived)) return false;
        pdevs__message_list_remove(list, slots->items[i]);
    }
    return !list->arrivals.failed;
}

void pdevs__atomic_engine_take_arrivals(struct atomic_engine *atomics) {
    struct run *run = atomics->run;
    struct atomic_shard *solo = &atomics->solo;
    atomics->arrived.count = 0;
    arena_reset(&atomics->arrived_payloads);
    bool taken = !solo->in_flight || take_from(atomics, solo->in_flight);
    for (uint32_t i = 0; taken && atomics->shards_arrival == run->now && i < atomics->shard_count; i++)
        taken = !atomics->shards[i].in_flight || take_from(atomics, atomics->shards[i].in_flight);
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
    for (uint32_t i = 0; i <= atomics->shard_count; i++) {
        const struct message_list *list = shard_at(atomics, i)->in_flight;
        for (uint32_t slot = 0; list && slot < list->count; slot++) {
            const struct timed_message *message = message_list_at(list, slot);
            if (message->arrival == INFINITY) continue;
            struct delayed delayed = delayed_of(message, list->inline_size);
            visit(user, &delayed);
        }
    }
}

/* Atomics that are joined without latency take their steps together, as a small simulation of their own. */
#include "base/heap.h"
#include "engine/atomics/windows/callbacks.h"

static bool arrives_before(const void *a, const void *b) {
    return ((const struct delayed *)a)->arrival < ((const struct delayed *)b)->arrival;
}

static const struct heap_order by_arrival = {sizeof(struct delayed), arrives_before, NULL};

static bool in_bag_order(const void *first, const void *second) {
    const struct delayed *a = first, *b = second;
    return a->delivery.target != b->delivery.target ? a->delivery.target < b->delivery.target
                                                    : sent_before(a, b);
}

static void push(struct window_shard *shard, const struct delayed *event) {
    if (VECTOR_RESERVE(shard->memory, &shard->queue, shard->queue.count + 1)) {
        HEAP_PUSH(by_arrival, &shard->queue, event);
    } else {
        lack_memory(shard);
    }
}

static void push_deadline(struct window_shard *shard, pdevs_id node, double time) {
    if (time < shard->end)
        push(shard, &(struct delayed){.arrival = time, .delivery = {node, {.port = DEADLINE}}});
}

void pdevs__window_enqueue(struct window_shard *shard, const struct delayed *delayed) {
    if (delayed->arrival > shard->call.context.time) {
        push(shard, delayed);
    } else if (!VECTOR_PUSH(shard->memory, &shard->deliveries, *delayed)) {
        lack_memory(shard);
    }
}

/* Returns whether any of them was live. */
static bool take_events(struct window_shard *shard, double time) {
    shard->imminent.count = shard->deliveries.count = 0;
    while (shard->queue.count && shard->queue.items->arrival == time) {
        const struct delayed *event = shard->queue.items;
        pdevs_id node = event->delivery.target;
        bool kept = event->delivery.message.port != DEADLINE
                        ? VECTOR_PUSH(shard->memory, &shard->deliveries, *event)
                        : record_of(&shard->table, node)->next != time ||
                              VECTOR_PUSH(shard->memory, &shard->imminent, node);
        if (!kept) lack_memory(shard);
        HEAP_POP(by_arrival, &shard->queue);
    }
    if (shard->imminent.count > 1) pdevs__id_set_sort(&shard->own->sorter, &shard->imminent);
    return shard->imminent.count || shard->deliveries.count;
}

/* The inbox marks the members that have been kept. */
static bool transit(struct window_shard *shard, pdevs_id node, pdevs_bag input) {
    struct record *record = window_enter(shard, node);
    if (!shard->table.inbox[node] && !window_keep(shard, node, record)) return false;
    shard->table.inbox[node] = 1;
    if (!window_transit(shard, record, input)) return false;
    push_deadline(shard, node, record->next);
    return true;
}

static bool run_step(struct window_shard *shard) {
    const id_vector *imminent = &shard->imminent;
    for (size_t i = 0; i < imminent->count; i++)
        if (!window_output(shard, window_enter(shard, imminent->items[i]))) return false;
    const struct delayed *deliveries = shard->deliveries.items;
    size_t count = shard->deliveries.count;
    if ((count > 1 && !pdevs__sort(shard->memory, &shard->call.worker->scratch, shard->deliveries.items,
                                   count, sizeof *deliveries, in_bag_order)) ||
        !VECTOR_RESERVE(shard->memory, &shard->own->bags, count)) {
        lack_memory(shard);
        return false;
    }
    pdevs_message *bag = shard->own->bags.items;
    for (size_t due = 0, at = 0; due < imminent->count || at < count;) {
        pdevs_id node = at < count ? deliveries[at].delivery.target : PDEVS_NONE;
        if (due < imminent->count && imminent->items[due] <= node) node = imminent->items[due++];
        size_t size = 0;
        for (; at < count && deliveries[at].delivery.target == node; at++)
            bag[size++] = deliveries[at].delivery.message;
        if (!transit(shard, node, (pdevs_bag){bag, size})) return false;
    }
    return true;
}

void pdevs__window_run_cluster(struct window_shard *shard, pdevs_id leader,
                               const struct timed_message *const *arrivals, size_t count) {
    size_t kept = shard->undo.count;
    shard->cluster = leader;
    shard->queue.count = 0;
    for (size_t i = 0; i < count; i++) {
        struct delayed event = delayed_of(arrivals[i], shard->inline_size);
        event.delivery.message.port &= ~MESSAGE_FLAGS;
        if (!is_void(shard, arrivals[i])) push(shard, &event);
    }
    for (bool is_first = true; shard->queue.count && shard->queue.items->arrival < shard->until;) {
        double time = shard->queue.items->arrival;
        if (!take_events(shard, time)) continue;
        if (!window_begin_step(shard, time, is_first) || !run_step(shard)) break;
        window_note_step(shard);
        is_first = false;
    }
    shard->cluster = PDEVS_NONE;
    pdevs__window_reschedule(shard, kept);
}

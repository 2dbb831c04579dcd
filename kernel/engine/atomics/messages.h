/* Getting messages from their senders into their receivers' bags. */
#ifndef PDEVS_ENGINE_ATOMICS_MESSAGES_H
#define PDEVS_ENGINE_ATOMICS_MESSAGES_H

#include "engine/atomics/shard.h"

void pdevs__atomic_shard_deliver_slowly(struct atomic_shard *shard, outbox *box, pdevs_id target,
                                        pdevs_message message);

static ALWAYS_INLINE void outbox_add(struct atomic_shard *shard, pdevs_id target, pdevs_message message) {
    outbox *box = is_local(&shard->table, target)
                      ? &shard->outboxes[shard_index(&shard->table, shard->scale, target)]
                      : &shard->far;
    bool unannounced = shard->scale && !box->count;
    if (UNLIKELY(unannounced || box->count == box->capacity)) {
        pdevs__atomic_shard_deliver_slowly(shard, box, target, message);
    } else {
        box->items[box->count++] = (struct delivery){target, message};
    }
}

/* False when out of memory. */
static inline bool shard_deliver(struct atomic_shard *shard, pdevs_id target, bool to_atomic,
                                 pdevs_message message) {
    if (!to_atomic) return VECTOR_PUSH(shard->memory, &shard->far, (struct delivery){target, message});
    outbox_add(shard, target, message);
    return true;
}

static inline bool is_in_order(const pdevs_message *bag, size_t count) {
    bool descends = false;
    for (size_t i = 1; i < count; i++) descends |= bag[i].sender < bag[i - 1].sender;
    return !descends;
}

/* The emit functions of a shard's atomics. */
void pdevs__atomic_shard_emit(struct call *call, pdevs_port port, const void *data);
void pdevs__atomic_shard_emit_instrumented(struct call *call, pdevs_port port, const void *data);

/* Sends a message from a port, from the caller between phases. `data` must outlive the step. Unless the
 * sender lives on this rank, every rank makes the same call, so each delivers only to its own atomics. */
void pdevs__atomic_engine_send(struct atomic_engine *atomics, uint32_t port_index, pdevs_id sender,
                               const void *data);

/* Lists in `incoming` the outboxes that hold something for a worker's shard. */
void pdevs__atomic_shard_find_outboxes(struct atomic_shard *shard, struct worker *worker);

/* Counts the shard's messages into the inbox and lists the receivers. Returns the number of messages. */
size_t pdevs__atomic_shard_count_messages(struct atomic_shard *shard, struct worker *worker);
/* Then puts the messages in `bags`, receiver after receiver, and leaves the end of each bag in the inbox. */
void pdevs__atomic_shard_make_bags(struct atomic_shard *shard, struct worker *worker);

#endif

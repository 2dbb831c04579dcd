/* Getting messages from their senders into their receivers' bags. */
#ifndef PDEVS_ENGINE_ATOMICS_MAIL_H
#define PDEVS_ENGINE_ATOMICS_MAIL_H

#include "engine/atomics/lane.h"

void pdevs__outbox_add_slowly(struct lane *lane, outbox *box, pdevs_id target, pdevs_message message);

static ALWAYS_INLINE void outbox_add(struct lane *lane, pdevs_id target, pdevs_message message) {
    outbox *box = is_local(&lane->atomics, target)
                      ? &lane->outboxes[lane_index(&lane->atomics, lane->scale, target)]
                      : &lane->far;
    bool unannounced = lane->scale && !box->count;
    if (UNLIKELY(unannounced || box->count == box->capacity)) {
        pdevs__outbox_add_slowly(lane, box, target, message);
    } else {
        box->items[box->count++] = (struct delivery){target, message};
    }
}

/* The emit functions of a lane's atomics. */
void pdevs__lane_emit(struct call *call, pdevs_port port, const void *data);
void pdevs__lane_emit_carefully(struct call *call, pdevs_port port, const void *data);

/* Sends a message from a slot, from the caller between phases. `data` must outlive the step. Every rank makes
 * the same call, so each delivers only to its own atomics. */
void pdevs__mail_post(struct network *network, uint32_t slot, pdevs_id sender, const void *data);

/* Lists in `mail` the outboxes that hold something for a worker's lane. */
void pdevs__mail_find(struct lane *lane, struct worker *worker);

/* Counts the lane's mail into the inbox and lists the receivers. Returns the number of messages. */
size_t pdevs__mail_count(struct lane *lane, struct worker *worker);
/* Then puts the messages in `bags`, receiver after receiver, and leaves the end of each bag in the inbox. */
void pdevs__mail_sort(struct lane *lane, struct worker *worker);

#endif

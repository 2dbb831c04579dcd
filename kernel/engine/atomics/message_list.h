/* Messages in flight, by their time of arrival. */
#ifndef PDEVS_ENGINE_ATOMICS_MESSAGE_LIST_H
#define PDEVS_ENGINE_ATOMICS_MESSAGE_LIST_H

#include "engine/atomics/event_list.h"
#include "run/simulator.h"

/* A message with its payload if that fits `inline_size`, or else with its address. */
struct timed_message {
    double arrival;
    uint64_t order; /* ascends over the messages of one sender, as they were sent */
    pdevs_id target, sender;
    pdevs_port port;
    uint32_t size;
    unsigned char data[];
};

/* Slots of one size, ordered by an event list whose clocks are their arrivals. A free slot has none. */
struct message_list {
    const pdevs_allocator *memory;
    unsigned char *slots; /* they own the payloads that they point to */
    size_t stride, inline_size;
    uint32_t count, capacity; /* of slots that were ever used; that there are */
    id_vector free;           /* has room for all */
    struct event_list arrivals;
};

/* NULL when out of memory. */
struct message_list *pdevs__message_list_create(const pdevs_allocator *memory, size_t inline_size);
void pdevs__message_list_destroy(struct message_list *list);

/* Copies the message in, and returns its slot; PDEVS_NONE when out of memory. */
uint32_t pdevs__message_list_add(struct message_list *list, const struct delayed *delayed);
/* Frees the slot. An entry of `arrivals` that is left for it is stale. */
void pdevs__message_list_remove(struct message_list *list, uint32_t slot);

static inline struct timed_message *message_list_at(const struct message_list *list, uint32_t slot) {
    return (struct timed_message *)(list->slots + slot * list->stride);
}

static inline const void *payload_of(const struct timed_message *message, size_t inline_size) {
    if (LIKELY(message->size <= inline_size)) return message->data;
    const void *payload;
    memcpy(&payload, message->data, sizeof payload);
    return payload;
}

static inline struct delayed delayed_of(const struct timed_message *message, size_t inline_size) {
    return (struct delayed){
        message->arrival,
        message->order,
        message->size,
        {message->target, {payload_of(message, inline_size), message->port, message->sender}}};
}

#endif

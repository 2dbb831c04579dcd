#include "engine/atomics/message_list.h"

#define FIRST_SLOTS 64

struct message_list *pdevs__message_list_create(const pdevs_allocator *memory, size_t inline_size) {
    struct message_list *list = pdevs__alloc(memory, 1, sizeof *list);
    if (!list) return NULL;
    list->memory = memory;
    list->inline_size = inline_size;
    list->stride = sizeof(struct timed_message) + inline_size;
    pdevs__event_list_init(&list->arrivals, memory, NULL, list->stride, 0);
    return list;
}

void pdevs__message_list_destroy(struct message_list *list) {
    if (!list) return;
    for (uint32_t slot = 0; list->inline_size && slot < list->count; slot++)
        if (message_list_at(list, slot)->arrival < INFINITY) pdevs__message_list_remove(list, slot);
    pdevs__event_list_free(&list->arrivals);
    pdevs__free(list->memory, list->slots);
    pdevs__free(list->memory, list->free.items);
    pdevs__free(list->memory, list);
}

/* Not a VECTOR: slots are met at random, so they want whole cache lines and huge pages. */
static bool grow(struct message_list *list) {
    if (list->capacity > UINT32_MAX / 2) return false;
    uint32_t capacity = list->capacity ? 2 * list->capacity : FIRST_SLOTS;
    unsigned char *slots = VECTOR_RESERVE(list->memory, &list->free, capacity)
                               ? pdevs__alloc_raw(list->memory, capacity, list->stride)
                               : NULL;
    if (!slots) return false;
    if (list->count) memcpy(slots, list->slots, list->count * list->stride);
    pdevs__free(list->memory, list->slots);
    list->slots = slots;
    list->capacity = capacity;
    pdevs__event_list_init(&list->arrivals, list->memory, slots, list->stride, capacity);
    return true;
}

uint32_t pdevs__message_list_add(struct message_list *list, const struct delayed *delayed) {
    if (!list->free.count && list->count == list->capacity && !grow(list)) return PDEVS_NONE;
    bool apart = delayed->size > list->inline_size;
    ASSERT(!apart || list->inline_size);
    void *payload = apart ? pdevs__alloc_raw(list->memory, 1, delayed->size) : NULL;
    if (apart && !payload) return PDEVS_NONE;
    uint32_t slot = list->free.count ? list->free.items[--list->free.count] : list->count++;
    const pdevs_message *content = &delayed->delivery.message;
    struct timed_message *message = message_list_at(list, slot);
    *message = (struct timed_message){delayed->arrival, delayed->order, delayed->delivery.target,
                                      content->sender,  content->port,  (uint32_t)delayed->size};
    if (apart) memcpy(message->data, &payload, sizeof payload);
    copy_small(apart ? payload : message->data, content->data, delayed->size);
    event_list_push(&list->arrivals, delayed->arrival, slot);
    return list->arrivals.failed ? PDEVS_NONE : slot;
}

void pdevs__message_list_remove(struct message_list *list, uint32_t slot) {
    struct timed_message *message = message_list_at(list, slot);
    ASSERT(message->arrival < INFINITY);
    if (message->size > list->inline_size)
        pdevs__free(list->memory, (void *)payload_of(message, list->inline_size));
    message->arrival = INFINITY;
    list->free.items[list->free.count++] = slot;
}

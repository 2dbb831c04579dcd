/* A binary heap in an array that its user owns: the first item precedes all others, and the children of
 * item i are 2i + 1 and 2i + 2. With a constant heap_order the calls compile to plain loops. */
#ifndef PDEVS_BASE_HEAP_H
#define PDEVS_BASE_HEAP_H

#include "base/sort.h"

struct heap_order {
    size_t size; /* of an item */
    precedes_fn *precedes;
    /* Optional: told where an item now lies, for a user that moves or removes others than the first. */
    void (*placed)(void *user, const void *item, size_t at);
};

static ALWAYS_INLINE void heap_put(struct heap_order order, void *user, char *items, size_t at,
                                   const void *item) {
    memcpy(items + at * order.size, item, order.size);
    if (order.placed) order.placed(user, item, at);
}

/* Replaces the item at `at` by one that lies outside the heap. To add one, count it and replace the last. */
static ALWAYS_INLINE void heap_replace(struct heap_order order, void *user, void *items, size_t count,
                                       size_t at, const void *item) {
    ASSERT(at < count);
    char *bytes = items;
    for (; at && order.precedes(item, bytes + (at - 1) / 2 * order.size); at = (at - 1) / 2)
        heap_put(order, user, bytes, at, bytes + (at - 1) / 2 * order.size);
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child +=
            child + 1 < count && order.precedes(bytes + (child + 1) * order.size, bytes + child * order.size);
        if (!order.precedes(bytes + child * order.size, item)) break;
        heap_put(order, user, bytes, at, bytes + child * order.size);
    }
    heap_put(order, user, bytes, at, item);
}

static ALWAYS_INLINE void heap_remove(struct heap_order order, void *user, void *items, size_t *count,
                                      size_t at) {
    ASSERT(at < *count);
    size_t left = --*count;
    if (at < left) heap_replace(order, user, items, left, at, (char *)items + left * order.size);
}

/* For a VECTOR whose order has no `placed`. It must have room for what is pushed. */
#define HEAP_PUSH(order, vector, item)                                                                       \
    ((vector)->count++,                                                                                      \
     heap_replace(order, NULL, (vector)->items, (vector)->count, (vector)->count - 1, item))
#define HEAP_POP(order, vector) heap_remove(order, NULL, (vector)->items, &(vector)->count, 0)

#endif

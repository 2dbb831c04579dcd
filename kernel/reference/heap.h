/* An event list: a binary heap of items by time, in which any item can be moved or cancelled. */
#ifndef PDEVS_REFERENCE_HEAP_H
#define PDEVS_REFERENCE_HEAP_H

#include "base/memory.h"

#include <math.h>

struct listed_event {
    double time;
    uint32_t item;
};

/* Its owner provides the storage. */
struct reference_heap {
    struct listed_event *events; /* with room for every item */
    uint32_t *places;            /* by item: its position in `events` plus 1, or 0 if it is passive */
    uint32_t count;
};

/* INFINITY cancels the item's event. */
void pdevs__reference_heap_set(struct reference_heap *list, uint32_t item, double time);

/* Replaces `items` by those due at `time`, which is at most the earliest. False when out of memory. */
bool pdevs__reference_heap_due(const struct reference_heap *list, double time, const pdevs_allocator *memory,
                               id_vector *items);

static inline double reference_heap_earliest(const struct reference_heap *list) {
    return list->count ? list->events[0].time : INFINITY;
}

static inline double reference_heap_time(const struct reference_heap *list, uint32_t item) {
    return list->places[item] ? list->events[list->places[item] - 1].time : INFINITY;
}

#endif

/* An event list: a binary heap of items by time, in which any item can be moved or cancelled. */
#ifndef PDEVS_REFERENCE_EVENT_LIST_H
#define PDEVS_REFERENCE_EVENT_LIST_H

#include "base/memory.h"

#include <math.h>

struct listed_event {
    double time;
    uint32_t item;
};

/* Its owner provides the storage. */
struct event_list {
    struct listed_event *events; /* with room for every item */
    uint32_t *places;            /* by item: its position in `events` plus 1, or 0 if it is passive */
    uint32_t count;
};

/* INFINITY cancels the item's event. */
void pdevs__event_list_set(struct event_list *list, uint32_t item, double time);

/* Replaces `items` by those due at `time`, which is at most the earliest. False when out of memory. */
bool pdevs__event_list_due(const struct event_list *list, double time, const pdevs_allocator *memory,
                           id_vector *items);

static inline double event_list_earliest(const struct event_list *list) {
    return list->count ? list->events[0].time : INFINITY;
}

static inline double event_list_time(const struct event_list *list, uint32_t item) {
    return list->places[item] ? list->events[list->places[item] - 1].time : INFINITY;
}

#endif

/* An event list in which equal times are ordered too: by time, then by priority. */
#ifndef PDEVS_FORMALISMS_CLASSIC_EVENT_HEAP_H
#define PDEVS_FORMALISMS_CLASSIC_EVENT_HEAP_H

#include "base/memory.h"

#include <math.h>

struct sequential_event {
    double time;
    uint32_t priority;
};

struct event_heap {
    struct sequential_event *heap;
    uint32_t *places; /* by priority: its position in `heap` plus 1, or 0 */
    size_t count;
};

/* After a failure it can still be freed. */
bool pdevs__event_heap_init(struct event_heap *events, const pdevs_allocator *memory, size_t priorities);
void pdevs__event_heap_free(struct event_heap *events, const pdevs_allocator *memory);

/* INFINITY cancels. */
void pdevs__event_heap_set(struct event_heap *events, uint32_t priority, double time);

/* Writes the priorities that share the earliest time, in no order, and returns how many they are. */
size_t pdevs__event_heap_ties(const struct event_heap *events, uint32_t *priorities);

static inline double event_heap_earliest(const struct event_heap *events) {
    return events->count ? events->heap->time : INFINITY;
}

static inline uint32_t event_heap_first(const struct event_heap *events) {
    return events->heap->priority;
}

#endif

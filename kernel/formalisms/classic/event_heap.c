#include "formalisms/classic/event_heap.h"

#include "base/heap.h"

bool pdevs__event_heap_init(struct event_heap *events, const pdevs_allocator *memory, size_t priorities) {
    events->heap = pdevs__alloc_raw(memory, priorities, sizeof *events->heap);
    events->places = pdevs__alloc(memory, priorities, sizeof *events->places);
    return events->heap && events->places;
}

void pdevs__event_heap_free(struct event_heap *events, const pdevs_allocator *memory) {
    pdevs__free(memory, events->heap);
    pdevs__free(memory, events->places);
}

static bool precedes(const void *first, const void *second) {
    const struct sequential_event *a = first, *b = second;
    return a->time < b->time || (a->time == b->time && a->priority < b->priority);
}

static void placed(void *places, const void *event, size_t at) {
    ((uint32_t *)places)[((const struct sequential_event *)event)->priority] = (uint32_t)at + 1;
}

static const struct heap_order order = {sizeof(struct sequential_event), precedes, placed};

void pdevs__event_heap_set(struct event_heap *events, uint32_t priority, double time) {
    size_t place = events->places[priority];
    if (time != INFINITY) {
        if (!place) place = ++events->count;
        heap_replace(order, events->places, events->heap, events->count, place - 1,
                     &(struct sequential_event){time, priority});
    } else if (place) {
        events->places[priority] = 0;
        heap_remove(order, events->places, events->heap, &events->count, place - 1);
    }
}

size_t pdevs__event_heap_ties(const struct event_heap *events, uint32_t *priorities) {
    size_t count = 0;
    if (events->count) priorities[count++] = event_heap_first(events);
    for (size_t i = 0; i < count; i++) {
        size_t left = 2 * (size_t)events->places[priorities[i]] - 1;
        for (size_t child = left; child <= left + 1 && child < events->count; child++)
            if (events->heap[child].time == events->heap->time)
                priorities[count++] = events->heap[child].priority;
    }
    return count;
}

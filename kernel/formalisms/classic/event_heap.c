#include "formalisms/classic/event_heap.h"

bool pdevs__event_heap_init(struct event_heap *events, const pdevs_allocator *memory, size_t priorities) {
    events->heap = pdevs__alloc_raw(memory, priorities + 1, sizeof *events->heap);
    events->places = pdevs__alloc(memory, priorities, sizeof *events->places);
    return events->heap && events->places;
}

void pdevs__event_heap_free(struct event_heap *events, const pdevs_allocator *memory) {
    pdevs__free(memory, events->heap);
    pdevs__free(memory, events->places);
}

static bool earlier(struct event a, struct event b) {
    return a.time < b.time || (a.time == b.time && a.priority < b.priority);
}

static void put(struct event_heap *events, size_t place, struct event event) {
    events->heap[place] = event;
    events->places[event.priority] = (uint32_t)place;
}

/* Fills the hole at `place`, moving it up or down as far as the appointment needs. */
static void sift(struct event_heap *events, size_t place, struct event event) {
    const struct event *heap = events->heap;
    for (; place > 1 && earlier(event, heap[place / 2]); place /= 2) put(events, place, heap[place / 2]);
    for (size_t child = 2 * place; child <= events->count; child = 2 * place) {
        if (child < events->count) child += earlier(heap[child + 1], heap[child]);
        if (!earlier(heap[child], event)) break;
        put(events, place, heap[child]);
        place = child;
    }
    put(events, place, event);
}

void pdevs__event_heap_set(struct event_heap *events, uint32_t priority, double time) {
    size_t place = events->places[priority];
    if (time != INFINITY) {
        sift(events, place ? place : ++events->count, (struct event){time, priority});
    } else if (place) {
        events->places[priority] = 0;
        struct event last = events->heap[events->count--];
        if (place <= events->count) sift(events, place, last);
    }
}

size_t pdevs__event_heap_ties(const struct event_heap *events, uint32_t *priorities) {
    size_t count = 0;
    if (events->count) priorities[count++] = event_heap_first(events);
    for (size_t i = 0; i < count; i++) {
        size_t left = 2 * (size_t)events->places[priorities[i]];
        for (size_t child = left; child <= left + 1 && child <= events->count; child++)
            if (events->heap[child].time == events->heap[1].time)
                priorities[count++] = events->heap[child].priority;
    }
    return count;
}

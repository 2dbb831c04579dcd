#include "reference/heap.h"

static void put(struct reference_heap *list, size_t at, struct listed_event event) {
    list->events[at] = event;
    list->places[event.item] = (uint32_t)at + 1;
}

/* Fills the hole at `at` with the event, moving it up or down to where it belongs. */
static void sift(struct reference_heap *list, size_t at, struct listed_event event) {
    while (at > 0 && event.time < list->events[(at - 1) / 2].time) {
        put(list, at, list->events[(at - 1) / 2]);
        at = (at - 1) / 2;
    }
    for (size_t child = 2 * at + 1; child < list->count; child = 2 * at + 1) {
        if (child + 1 < list->count && list->events[child + 1].time < list->events[child].time) child++;
        if (list->events[child].time >= event.time) break;
        put(list, at, list->events[child]);
        at = child;
    }
    put(list, at, event);
}

void pdevs__reference_heap_set(struct reference_heap *list, uint32_t item, double time) {
    if (time == reference_heap_time(list, item)) return;
    uint32_t place = list->places[item];
    if (time < INFINITY) {
        sift(list, place ? place - 1 : list->count++, (struct listed_event){time, item});
        return;
    }
    list->places[item] = 0;
    if (place - 1 < --list->count) sift(list, place - 1, list->events[list->count]);
}

bool pdevs__reference_heap_due(const struct reference_heap *list, double time, const pdevs_allocator *memory,
                               id_vector *items) {
    items->count = 0;
    if (!list->count || list->events[0].time != time) return true;
    /* They form the top of the heap. Walk it breadth first, with `items` as the queue of positions. */
    if (!VECTOR_PUSH(memory, items, 0)) return false;
    for (size_t i = 0; i < items->count; i++) {
        size_t at = items->items[i];
        items->items[i] = list->events[at].item;
        for (size_t child = 2 * at + 1; child <= 2 * at + 2 && child < list->count; child++) {
            if (list->events[child].time != time) continue;
            if (!VECTOR_PUSH(memory, items, (uint32_t)child)) return false;
        }
    }
    return true;
}

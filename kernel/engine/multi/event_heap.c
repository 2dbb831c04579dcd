#include "engine/multi/event_heap.h"

#include "base/heap.h"

#define ENOUGH_TO_SHARE 4096

static bool precedes(const void *first, const void *second) {
    const struct tile_event *a = first, *b = second;
    return a->time < b->time || (a->time == b->time && a->key < b->key);
}

static void placed(void *user, const void *event, size_t at) {
    (void)user;
    ((const struct tile_event *)event)->tile->heap_at = (uint32_t)at;
}

static const struct heap_order order = {sizeof(struct tile_event), precedes, placed};

void pdevs__tile_events_set(tile_events *heap, struct multi_tile *tile, double time, size_t due) {
    size_t at = tile->heap_at;
    if (time < INFINITY) {
        if (at == UNSCHEDULED) at = heap->count++;
        ASSERT(heap->count <= heap->capacity);
        heap_replace(order, NULL, heap->items, heap->count, at,
                     &(struct tile_event){time, tile->key, tile, due});
    } else if (at != UNSCHEDULED) {
        tile->heap_at = UNSCHEDULED;
        heap_remove(order, NULL, heap->items, &heap->count, at);
    }
}

size_t pdevs__tile_events_due(const tile_events *heap) {
    size_t due = 0, end = 1;
    for (size_t at = 0; at < end && at < heap->count && due < ENOUGH_TO_SHARE; at++) {
        if (heap->items[at].time != heap->items->time) continue;
        due += heap->items[at].due;
        end = 2 * at + 3;
    }
    return due;
}

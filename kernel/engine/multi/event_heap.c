#include "engine/multi/event_heap.h"

#define ENOUGH_TO_SHARE 4096

static bool precedes(const struct tile_event *a, const struct tile_event *b) {
    return a->time < b->time || (a->time == b->time && a->key < b->key);
}

static void put(tile_events *heap, size_t at, struct tile_event entry) {
    heap->items[at] = entry;
    entry.tile->heap_at = (uint32_t)at;
}

static void sift(tile_events *heap, size_t at, struct tile_event entry) {
    const struct tile_event *items = heap->items;
    for (; at && precedes(&entry, &items[(at - 1) / 2]); at = (at - 1) / 2)
        put(heap, at, items[(at - 1) / 2]);
    for (size_t child; (child = 2 * at + 1) < heap->count; at = child) {
        child += child + 1 < heap->count && precedes(&items[child + 1], &items[child]);
        if (!precedes(&items[child], &entry)) break;
        put(heap, at, items[child]);
    }
    put(heap, at, entry);
}

void pdevs__tile_events_set(tile_events *heap, struct multi_tile *tile, double time, size_t due) {
    size_t at = tile->heap_at;
    if (time < INFINITY) {
        sift(heap, at == UNSCHEDULED ? heap->count++ : at, (struct tile_event){time, tile->key, tile, due});
    } else if (at != UNSCHEDULED) {
        tile->heap_at = UNSCHEDULED;
        if (at < --heap->count) sift(heap, at, heap->items[heap->count]);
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

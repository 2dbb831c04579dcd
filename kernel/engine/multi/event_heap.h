/* A shard's event list: a binary heap of its tiles, by time and then by key.
 *
 * A tile stands for all its events, so the heap stays small; and the order by key makes a step walk through
 * the grid, and find in the cache the borders that the tiles before have read. */
#ifndef PDEVS_ENGINE_MULTI_EVENT_HEAP_H
#define PDEVS_ENGINE_MULTI_EVENT_HEAP_H

#include "engine/multi/tile.h"

struct tile_event {
    double time;
    uint64_t key;
    struct multi_tile *tile;
    size_t due; /* components at that time */
};

/* It has room for all the shard's tiles. */
typedef VECTOR(struct tile_event) tile_events;

/* Adds, moves or, with a time of INFINITY, removes the tile. */
void pdevs__tile_events_set(tile_events *heap, struct multi_tile *tile, double time, size_t due);
/* The components that are due first; it may stop counting once there are thousands. */
size_t pdevs__tile_events_due(const tile_events *heap);

static inline double tile_events_next(const tile_events *heap) {
    return heap->count ? heap->items->time : INFINITY;
}

#endif

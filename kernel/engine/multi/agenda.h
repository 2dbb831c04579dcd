/* A lane's event list: a binary heap of its tiles, by time and then by key.
 *
 * A tile stands for all its events, so the heap stays small; and the order by key makes a step walk through
 * the grid, and find in the cache the borders that the tiles before have read. */
#ifndef PDEVS_ENGINE_MULTI_AGENDA_H
#define PDEVS_ENGINE_MULTI_AGENDA_H

#include "engine/multi/tile.h"

struct appointment {
    double time;
    uint64_t key;
    struct tile *tile;
    size_t due; /* components at that time */
};

/* It has room for all the lane's tiles. */
typedef VECTOR(struct appointment) agenda;

/* Adds, moves or, with a time of INFINITY, removes the tile. */
void pdevs__tile_agenda_set(agenda *heap, struct tile *tile, double time, size_t due);
/* The components that are due first; it may stop counting once there are thousands. */
size_t pdevs__tile_agenda_due(const agenda *heap);

static inline double agenda_next(const agenda *heap) {
    return heap->count ? heap->items->time : INFINITY;
}

#endif

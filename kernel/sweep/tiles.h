/* The tiles that exist, found by key. An absent tile holds the default state.
 *
 * Tiles come and go only on the caller's thread, between phases, at the cost of a few stores each. Within a
 * phase the table is read-only. */
#ifndef PDEVS_SWEEP_TILES_H
#define PDEVS_SWEEP_TILES_H

#include "base/memory.h"

#include <stdatomic.h>

#define TURNS 3

struct tile {
    /* The patches to step, by turn. In a pass, that pass's set is only read, the next one's is added to by
     * any worker, and the third is cleared by the worker that has the tile. Relaxed: the barrier publishes
     * them. */
    _Alignas(CACHE_LINE) _Atomic uint64_t due[TURNS];
    /* In a pass, only the worker that has the tile writes here, and never to the cells of a `before` array,
     * which are all that others read. */
    unsigned char *data;
    union {
        uint64_t place[3];
        struct tile *next_unused;
    };
    bool remote;   /* a proxy: it holds just the shared fields that this rank reads, and is never due */
    bool frontier; /* another rank reads it */
    bool blank;    /* known to hold the default state; written by the worker that has the tile */
};

_Static_assert(sizeof(struct tile) == CACHE_LINE, "workers must not share the line of two tiles");

struct tile_slot {
    uint64_t key;
    struct tile *tile; /* NULL if the slot is free */
};

struct tiles {
    const pdevs_allocator *memory;
    size_t tile_bytes;
    struct tile_slot *slots; /* open addressing, at most half full */
    size_t mask, count;
    unsigned shift;
    struct tile *unused;
    VECTOR(void *) allocations;
};

/* Memory for new tiles. Each worker has its own, so that it is the first to touch those pages. */
struct slab {
    struct tile *tiles;
    unsigned char *data;
    size_t left, taken;
};

bool pdevs__tiles_init(struct tiles *tiles, const pdevs_allocator *memory, size_t tile_bytes);
void pdevs__tiles_free(struct tiles *tiles);
/* A tile with nothing due and its data unset, or NULL when out of memory. */
struct tile *pdevs__tiles_add(struct tiles *tiles, struct slab *slab, uint64_t key);
void pdevs__tiles_remove(struct tiles *tiles, uint64_t key);

static inline size_t tiles_home(const struct tiles *tiles, uint64_t key) {
    return (size_t)(key * 0x9e3779b97f4a7c15U >> tiles->shift);
}

static inline struct tile_slot *tiles_slot(const struct tiles *tiles, uint64_t key) {
    size_t at = tiles_home(tiles, key);
    while (tiles->slots[at].key != key && tiles->slots[at].tile) at = (at + 1) & tiles->mask;
    return &tiles->slots[at];
}

static inline uint64_t tile_due(const struct tile *tile, unsigned turn) {
    return atomic_load_explicit(&tile->due[turn], memory_order_relaxed);
}

#endif

/* The tiles that exist, found by key. An absent tile holds the default state.
 *
 * Tiles come and go only on the caller's thread, between phases, at the cost of a few stores each. Within a
 * phase the table is read-only. */
#ifndef PDEVS_ENGINE_SWEEP_TILES_H
#define PDEVS_ENGINE_SWEEP_TILES_H

#include "base/key_table.h"
#include "base/slab.h"
#include "engine/sweep/layout.h"

#include <stdatomic.h>

#define EPOCHS 3

struct sweep_tile {
    /* The due mask of the cells to step, by epoch. In a pass, that pass's is only read, the next one's is
     * added to by any worker, and the third is cleared by the worker that has the tile. Relaxed: the barrier
     * publishes them. */
    _Alignas(CACHE_LINE) struct { _Atomic uint64_t patches, slices; } due[EPOCHS];
    /* In a pass, only the worker that has the tile writes here, and never to the cells of a `before` array,
     * which are all that others read. */
    _Alignas(CACHE_LINE) unsigned char *data;
    union {
        uint64_t place[3];
        struct sweep_tile *next_unused;
    };
    struct slab *slab; /* that holds `data`; its tenants are the tiles in the table */
    bool ghost; /* another rank's: it holds just the shared fields that this rank reads, and is never due */
    bool frontier;      /* another rank reads it */
    bool holds_default; /* known to hold the default state; written by the worker that has the tile */
};

struct tile_store {
    const pdevs_allocator *memory;
    size_t tile_bytes;
    struct key_table table;
    struct sweep_tile *spares; /* removed, and still with their `data` */
    struct sweep_tile *vacant; /* records alone */
    size_t spare_count;
    size_t remade;     /* tiles that needed new `data` after theirs was freed: so many more spares are kept */
    bool slab_emptied; /* since spares were last freed */
    size_t tiles_that_fit; /* as far as is known */
};

/* Memory for new tiles. Each worker has its own, so that it is the first to touch the pages of `data`. */
struct tile_slabs {
    struct slabs records, data;
};

bool pdevs__tile_store_init(struct tile_store *tiles, const pdevs_allocator *memory, size_t tile_bytes);
/* A tile with nothing due and its data unset, or NULL when out of memory. */
struct sweep_tile *pdevs__tile_store_add(struct tile_store *tiles, struct tile_slabs *slabs, uint64_t key);
void pdevs__tile_store_remove(struct tile_store *tiles, uint64_t key);
/* If the spares outnumber the stored and the remade tiles by more than `least`, gives up those in slabs
 * without tenants, and returns true. The caller then frees these slabs. */
bool pdevs__tile_store_drop_spares(struct tile_store *tiles, size_t least);

static inline struct due_mask tile_due(const struct sweep_tile *tile, unsigned epoch) {
    return (struct due_mask){atomic_load_explicit(&tile->due[epoch].patches, memory_order_relaxed),
                             atomic_load_explicit(&tile->due[epoch].slices, memory_order_relaxed)};
}

static inline bool tile_is_due(const struct sweep_tile *tile, unsigned epoch) {
    return atomic_load_explicit(&tile->due[epoch].patches, memory_order_relaxed);
}

static inline void tile_clear_due(struct sweep_tile *tile, unsigned epoch) {
    atomic_store_explicit(&tile->due[epoch].patches, 0, memory_order_relaxed);
    atomic_store_explicit(&tile->due[epoch].slices, 0, memory_order_relaxed);
}

static inline unsigned epoch_before(unsigned epoch) {
    return epoch ? epoch - 1 : EPOCHS - 1;
}

#endif

/* The tiles that exist, found by key, and their memory. An absent tile holds the default state, and so does
 * a tile outside the box that it stores.
 *
 * Tiles come and go only on the caller's thread, between phases, at the cost of a few stores each. Within a
 * phase the table is read-only, but workers may take memory. */
#ifndef PDEVS_ENGINE_SWEEP_TILES_H
#define PDEVS_ENGINE_SWEEP_TILES_H

#include "base/key_table.h"
#include "base/slab.h"
#include "engine/sweep/layout.h"

#include <stdatomic.h>

#define EPOCHS 3
/* Class n has room for 2^-n of a whole tile. */
#define SIZE_CLASSES 8

struct tile_memory {
    struct tile_memory *next; /* spare or released; a worker that takes a spare leaves it as it is */
    struct slab *slab;        /* of class 0; its tenants are those that are not spare */
    unsigned size_class;
    _Alignas(CACHE_LINE) unsigned char bytes[];
};

struct sweep_tile {
    /* The due mask of the cells to step, by epoch. In a pass, that pass's is only read, the next one's is
     * added to by any worker, and the third is cleared by the worker that has the tile. Relaxed: the barrier
     * publishes them. */
    _Alignas(CACHE_LINE) struct { _Atomic uint64_t patches, slices; } due[EPOCHS];
    /* Those of `stored`, and of all that is due. Relaxed: it only grows, so a stale value just defers a wake.
     */
    _Atomic uint64_t stored_slices;
    uint64_t wanted_slices; /* not 0 while it is in a shard's `growing` */
    /* In a pass, only the worker that has the tile writes here, and never to the cells of a `before` array,
     * which are all that others read. What is stored changes only in phases in which no others read it. */
    _Alignas(CACHE_LINE) union {
        uint64_t place[3];
        struct sweep_tile *next_vacant;
    };
    int32_t length[3];
    pdevs_bounds stored;        /* whole slices, as far as they lie in the grid */
    struct tile_memory *memory; /* NULL while that is empty */
    struct tile_course *course; /* in a burst, if it takes part; then only that lists it */
    bool ghost; /* another rank's: it holds just the shared fields that this rank reads, and is never due */
    bool frontier;      /* another rank reads it */
    bool holds_default; /* known to hold the default state; written by the worker that has the tile */
    bool holeless;      /* likewise: all of it was due in its latest probe, and stayed so */
    uint64_t probed_at; /* the count of that pass */
    ptrdiff_t stride_y, stride_z; /* in elements */
    array_starts starts[];        /* by field */
};

/* The atomic members are relaxed. Workers only take spares and add to `bytes`, and all else is the caller's,
 * between phases. So no spare can leave its stack and come back while a worker looks at it. */
struct tile_store {
    const pdevs_allocator *memory;
    size_t tile_bytes, record_bytes;
    struct key_table table;
    struct sweep_tile *vacant; /* records */
    _Atomic(struct tile_memory *) spares[SIZE_CLASSES];
    _Atomic size_t whole_spares;      /* of class 0 */
    _Atomic size_t small_spare_bytes; /* of the others */
    _Atomic size_t bytes;             /* that are not spare */
    _Atomic size_t bytes_that_fit;    /* as far as is known */
    _Atomic size_t made;              /* of class 0, since spares were last looked at */
    size_t freed;                     /* of class 0, less `remade` */
    size_t remade;                    /* made after as many were freed: so many more spares are kept */
    bool slab_emptied;                /* since spares were last freed */
};

/* Each worker has its own, so that it is the first to touch the pages of `data`. */
struct tile_slabs {
    struct slabs records, data;
};

bool pdevs__tile_store_init(struct tile_store *tiles, const pdevs_allocator *memory,
                            const struct sweep_layout *layout);
/* Leaves the slabs to their owners. */
void pdevs__tile_store_free(struct tile_store *tiles);
/* A tile with nothing due and nothing stored, or NULL when out of memory. */
struct sweep_tile *pdevs__tile_store_add(struct tile_store *tiles, struct tile_slabs *slabs, uint64_t key);
void pdevs__tile_store_remove(struct tile_store *tiles, uint64_t key);
/* What pdevs__tile_store_take takes for so many bytes. */
size_t pdevs__tile_store_cost(const struct tile_store *tiles, size_t bytes);
/* Room for up to a whole tile, or NULL. Any worker may ask. */
struct tile_memory *pdevs__tile_store_take(struct tile_store *tiles, struct tile_slabs *slabs, size_t bytes);
void pdevs__tile_store_release(struct tile_store *tiles, struct tile_memory *memory);
/* If the whole spares outnumber the stored and the remade tiles by more than `least`, gives up those in slabs
 * without tenants, and returns true. The caller then frees these slabs. */
bool pdevs__tile_store_drop_spares(struct tile_store *tiles, size_t least);

static inline size_t stored_bytes(const struct tile_store *tiles) {
    return atomic_load_explicit(&tiles->bytes, memory_order_relaxed);
}

static inline pdevs_bounds whole_tile(const struct sweep_tile *tile) {
    return (pdevs_bounds){{0, 0, 0}, {tile->length[0], tile->length[1], tile->length[2]}};
}

static inline bool tile_stores(const struct sweep_tile *tile, uint64_t slices) {
    return !(slices & ~atomic_load_explicit(&tile->stored_slices, memory_order_relaxed));
}

static inline struct due_mask tile_due(const struct sweep_tile *tile, unsigned epoch) {
    return (struct due_mask){atomic_load_explicit(&tile->due[epoch].patches, memory_order_relaxed),
                             atomic_load_explicit(&tile->due[epoch].slices, memory_order_relaxed)};
}

static inline bool tile_is_due(const struct sweep_tile *tile, unsigned epoch) {
    return atomic_load_explicit(&tile->due[epoch].patches, memory_order_relaxed);
}

static inline void tile_set_due(struct sweep_tile *tile, unsigned epoch, struct due_mask due) {
    atomic_store_explicit(&tile->due[epoch].patches, due.patches, memory_order_relaxed);
    atomic_store_explicit(&tile->due[epoch].slices, due.slices, memory_order_relaxed);
}

static inline void tile_clear_due(struct sweep_tile *tile, unsigned epoch) {
    tile_set_due(tile, epoch, (struct due_mask){0, 0});
}

static inline unsigned epoch_before(unsigned epoch) {
    return epoch ? epoch - 1 : EPOCHS - 1;
}

#endif

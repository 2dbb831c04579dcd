#include "engine/sweep/tiles.h"

#define FIRST_ENTRY_BITS 4
/* Slabs double up to this size, which is mostly whole huge pages. */
#define MAX_SLAB_BYTES ((size_t)32 << 20)

static bool resize(struct tiles *tiles, unsigned bits) {
    struct sweep_tile_entry *entries = pdevs__alloc(tiles->memory, (size_t)1 << bits, sizeof *entries);
    if (!entries) return false;
    struct sweep_tile_entry *old = tiles->entries;
    size_t old_count = old ? tiles->mask + 1 : 0;
    tiles->entries = entries;
    tiles->mask = ((size_t)1 << bits) - 1;
    tiles->shift = 64 - bits;
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].tile) *tiles_entry(tiles, old[i].key) = old[i];
    }
    pdevs__free(tiles->memory, old);
    return true;
}

bool pdevs__tiles_init(struct tiles *tiles, const pdevs_allocator *memory, size_t tile_bytes) {
    *tiles = (struct tiles){.memory = memory, .tile_bytes = tile_bytes};
    return resize(tiles, FIRST_ENTRY_BITS);
}

void pdevs__tiles_free(struct tiles *tiles) {
    if (!tiles->entries) return;
    for (size_t i = 0; i < tiles->allocations.count; i++)
        pdevs__free(tiles->memory, tiles->allocations.items[i]);
    pdevs__free(tiles->memory, (void *)tiles->allocations.items);
    pdevs__free(tiles->memory, tiles->entries);
}

static void *allocate(struct tiles *tiles, size_t count, size_t size) {
    if (!VECTOR_RESERVE(tiles->memory, &tiles->allocations, tiles->allocations.count + 1)) return NULL;
    void *allocation = pdevs__alloc_raw(tiles->memory, count, size);
    if (allocation) tiles->allocations.items[tiles->allocations.count++] = allocation;
    return allocation;
}

static bool refill(struct tiles *tiles, struct sweep_slab *slab) {
    size_t most = MAX_SLAB_BYTES / tiles->tile_bytes;
    size_t count = (slab->taken < most ? slab->taken : most) + 1;
    /* The system would grant each slab, and kill the process when it is touched. */
    if (count > most && !pdevs__memory_fits(tiles->count + count, tiles->tile_bytes)) return false;
    slab->tiles = allocate(tiles, count, sizeof(struct sweep_tile));
    slab->data = slab->tiles ? allocate(tiles, count, tiles->tile_bytes) : NULL;
    slab->left = slab->data ? count : 0;
    return slab->left;
}

static struct sweep_tile *take(struct tiles *tiles, struct sweep_slab *slab) {
    struct sweep_tile *tile = tiles->unused;
    if (tile) {
        tiles->unused = tile->next_unused;
        return tile;
    }
    if (!slab->left && !refill(tiles, slab)) return NULL;
    tile = slab->tiles++;
    for (unsigned epoch = 0; epoch < EPOCHS; epoch++) tile_clear_due(tile, epoch);
    tile->data = slab->data;
    slab->data += tiles->tile_bytes;
    slab->left--;
    slab->taken++;
    return tile;
}

struct sweep_tile *pdevs__tiles_add(struct tiles *tiles, struct sweep_slab *slab, uint64_t key) {
    if (2 * tiles->count > tiles->mask && !resize(tiles, 64 - tiles->shift + 1)) return NULL;
    struct sweep_tile *tile = take(tiles, slab);
    if (!tile) return NULL;
    *tiles_entry(tiles, key) = (struct sweep_tile_entry){key, tile};
    tiles->count++;
    return tile;
}

/* Later entries move up into the hole, so that a pattern that travels for ever never fills the table. */
void pdevs__tiles_remove(struct tiles *tiles, uint64_t key) {
    size_t hole = (size_t)(tiles_entry(tiles, key) - tiles->entries);
    tiles->entries[hole].tile->next_unused = tiles->unused;
    tiles->unused = tiles->entries[hole].tile;
    tiles->count--;
    for (size_t at = (hole + 1) & tiles->mask; tiles->entries[at].tile; at = (at + 1) & tiles->mask) {
        size_t home = tiles_home(tiles, tiles->entries[at].key);
        if (((at - home) & tiles->mask) < ((at - hole) & tiles->mask)) continue;
        tiles->entries[hole] = tiles->entries[at];
        hole = at;
    }
    tiles->entries[hole].tile = NULL;
}

#include "engine/sweep/tiles.h"

#define FIRST_SLOT_BITS 4
/* Slabs double up to this size, which is mostly whole huge pages. */
#define MAX_SLAB_BYTES ((size_t)32 << 20)

static bool resize(struct tiles *tiles, unsigned bits) {
    struct tile_slot *slots = pdevs__alloc(tiles->memory, (size_t)1 << bits, sizeof *slots);
    if (!slots) return false;
    struct tile_slot *old = tiles->slots;
    size_t old_count = old ? tiles->mask + 1 : 0;
    tiles->slots = slots;
    tiles->mask = ((size_t)1 << bits) - 1;
    tiles->shift = 64 - bits;
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].tile) *tiles_slot(tiles, old[i].key) = old[i];
    }
    pdevs__free(tiles->memory, old);
    return true;
}

bool pdevs__tiles_init(struct tiles *tiles, const pdevs_allocator *memory, size_t tile_bytes) {
    *tiles = (struct tiles){.memory = memory, .tile_bytes = tile_bytes};
    return resize(tiles, FIRST_SLOT_BITS);
}

void pdevs__tiles_free(struct tiles *tiles) {
    if (!tiles->slots) return;
    for (size_t i = 0; i < tiles->allocations.count; i++)
        pdevs__free(tiles->memory, tiles->allocations.items[i]);
    pdevs__free(tiles->memory, (void *)tiles->allocations.items);
    pdevs__free(tiles->memory, tiles->slots);
}

static void *allocate(struct tiles *tiles, size_t count, size_t size) {
    if (!VECTOR_RESERVE(tiles->memory, &tiles->allocations, tiles->allocations.count + 1)) return NULL;
    void *block = pdevs__alloc_raw(tiles->memory, count, size);
    if (block) tiles->allocations.items[tiles->allocations.count++] = block;
    return block;
}

static bool refill(struct tiles *tiles, struct slab *slab) {
    size_t most = MAX_SLAB_BYTES / tiles->tile_bytes;
    size_t count = (slab->taken < most ? slab->taken : most) + 1;
    /* The system would grant each slab, and kill the process when it is touched. */
    if (count > most && !pdevs__memory_fits(tiles->count + count, tiles->tile_bytes)) return false;
    slab->tiles = allocate(tiles, count, sizeof(struct tile));
    slab->data = slab->tiles ? allocate(tiles, count, tiles->tile_bytes) : NULL;
    slab->left = slab->data ? count : 0;
    return slab->left;
}

static struct tile *take(struct tiles *tiles, struct slab *slab) {
    struct tile *tile = tiles->unused;
    if (tile) {
        tiles->unused = tile->next_unused;
        return tile;
    }
    if (!slab->left && !refill(tiles, slab)) return NULL;
    tile = slab->tiles++;
    for (unsigned turn = 0; turn < TURNS; turn++) tile_clear_due(tile, turn);
    tile->data = slab->data;
    slab->data += tiles->tile_bytes;
    slab->left--;
    slab->taken++;
    return tile;
}

struct tile *pdevs__tiles_add(struct tiles *tiles, struct slab *slab, uint64_t key) {
    if (2 * tiles->count > tiles->mask && !resize(tiles, 64 - tiles->shift + 1)) return NULL;
    struct tile *tile = take(tiles, slab);
    if (!tile) return NULL;
    *tiles_slot(tiles, key) = (struct tile_slot){key, tile};
    tiles->count++;
    return tile;
}

/* Later entries move up into the hole, so that a pattern that travels for ever never fills the table. */
void pdevs__tiles_remove(struct tiles *tiles, uint64_t key) {
    size_t hole = (size_t)(tiles_slot(tiles, key) - tiles->slots);
    tiles->slots[hole].tile->next_unused = tiles->unused;
    tiles->unused = tiles->slots[hole].tile;
    tiles->count--;
    for (size_t at = (hole + 1) & tiles->mask; tiles->slots[at].tile; at = (at + 1) & tiles->mask) {
        size_t home = tiles_home(tiles, tiles->slots[at].key);
        if (((at - home) & tiles->mask) < ((at - hole) & tiles->mask)) continue;
        tiles->slots[hole] = tiles->slots[at];
        hole = at;
    }
    tiles->slots[hole].tile = NULL;
}

#include "engine/sweep/tiles.h"

/* Mostly whole huge pages. */
#define MAX_SLAB_BYTES ((size_t)32 << 20)

bool pdevs__tile_store_init(struct tile_store *tiles, const pdevs_allocator *memory, size_t tile_bytes) {
    *tiles = (struct tile_store){.memory = memory, .tile_bytes = tile_bytes};
    return pdevs__key_table_reserve(&tiles->table, memory);
}

/* The system would grant each slab, and kill the process when it is touched. */
static bool one_more_fits(struct tile_store *tiles) {
    if (tiles->table.count < tiles->tiles_that_fit) return true;
    size_t count = tiles->table.count + MAX_SLAB_BYTES / tiles->tile_bytes + 1;
    if (!pdevs__memory_fits(count, tiles->tile_bytes)) return false;
    tiles->tiles_that_fit = count;
    return true;
}

static struct sweep_tile *pop(struct sweep_tile **list) {
    struct sweep_tile *tile = *list;
    *list = tile->next_unused;
    return tile;
}

static void push(struct sweep_tile **list, struct sweep_tile *tile) {
    tile->next_unused = *list;
    *list = tile;
}

static struct sweep_tile *take(struct tile_store *tiles, struct tile_slabs *slabs) {
    if (tiles->spares) {
        tiles->spare_count--;
        return pop(&tiles->spares);
    }
    if (!one_more_fits(tiles)) return NULL;
    tiles->remade += tiles->vacant != NULL;
    struct sweep_tile *tile =
        tiles->vacant ? pop(&tiles->vacant)
                      : pdevs__slabs_take(tiles->memory, &slabs->records, sizeof *tile, MAX_SLAB_BYTES);
    if (!tile) return NULL;
    tile->data = pdevs__slabs_take(tiles->memory, &slabs->data, tiles->tile_bytes, MAX_SLAB_BYTES);
    if (!tile->data) return NULL;
    tile->slab = slabs->data.newest;
    for (unsigned epoch = 0; epoch < EPOCHS; epoch++) tile_clear_due(tile, epoch);
    return tile;
}

struct sweep_tile *pdevs__tile_store_add(struct tile_store *tiles, struct tile_slabs *slabs, uint64_t key) {
    if (!pdevs__key_table_reserve(&tiles->table, tiles->memory)) return NULL;
    struct sweep_tile *tile = take(tiles, slabs);
    if (!tile) return NULL;
    tile->slab->tenants++;
    pdevs__key_table_add(&tiles->table, key, tile);
    return tile;
}

void pdevs__tile_store_remove(struct tile_store *tiles, uint64_t key) {
    struct sweep_tile *tile = pdevs__key_table_remove(&tiles->table, key);
    ASSERT(tile->slab->tenants && !tile_is_due(tile, 0) && !tile_is_due(tile, 1) && !tile_is_due(tile, 2));
    tiles->slab_emptied |= !--tile->slab->tenants;
    tiles->spare_count++;
    push(&tiles->spares, tile);
}

bool pdevs__tile_store_drop_spares(struct tile_store *tiles, size_t least) {
    if (!tiles->slab_emptied || tiles->spare_count <= least + tiles->table.count + tiles->remade)
        return false;
    for (struct sweep_tile **link = &tiles->spares; *link;) {
        if ((*link)->slab->tenants) {
            link = &(*link)->next_unused;
        } else {
            push(&tiles->vacant, pop(link));
            tiles->spare_count--;
        }
    }
    tiles->slab_emptied = false;
    return true;
}

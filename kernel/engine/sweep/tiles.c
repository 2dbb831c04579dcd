#include "engine/sweep/tiles.h"

/* Mostly whole huge pages. */
#define MAX_SLAB_BYTES ((size_t)32 << 20)
/* Enough for specks that wander. Those that only grow would leave more behind than is ever used again. */
#define MOST_SMALL_SPARE_BYTES ((size_t)2 << 20)

#define LOAD(member) atomic_load_explicit(&(member), memory_order_relaxed)
#define STORE(member, value) atomic_store_explicit(&(member), value, memory_order_relaxed)
#define ADD(member, amount) atomic_fetch_add_explicit(&(member), amount, memory_order_relaxed)
#define SUBTRACT(member, amount) atomic_fetch_sub_explicit(&(member), amount, memory_order_relaxed)

bool pdevs__tile_store_init(struct tile_store *tiles, const pdevs_allocator *memory,
                            const struct sweep_layout *layout) {
    tiles->memory = memory;
    tiles->tile_bytes = layout->tile_bytes;
    tiles->record_bytes = offsetof(struct sweep_tile, starts) + layout->field_count * sizeof(array_starts);
    return pdevs__key_table_reserve(&tiles->table, memory);
}

void pdevs__tile_store_free(struct tile_store *tiles) {
    for (size_t entry = 0; entry < tiles->table.capacity; entry++) {
        const struct sweep_tile *tile = tiles->table.entries[entry].value;
        if (tile && tile->memory && tile->memory->size_class) pdevs__free(tiles->memory, tile->memory);
    }
    for (unsigned size_class = 1; size_class < SIZE_CLASSES; size_class++) {
        for (struct tile_memory *spare = LOAD(tiles->spares[size_class]), *next; spare; spare = next) {
            next = spare->next;
            pdevs__free(tiles->memory, spare);
        }
    }
    pdevs__key_table_free(&tiles->table, tiles->memory);
}

struct sweep_tile *pdevs__tile_store_add(struct tile_store *tiles, struct tile_slabs *slabs, uint64_t key) {
    if (!pdevs__key_table_reserve(&tiles->table, tiles->memory)) return NULL;
    struct sweep_tile *tile = tiles->vacant;
    if (tile) {
        tiles->vacant = tile->next_vacant;
    } else {
        tile = pdevs__slabs_take(tiles->memory, &slabs->records, tiles->record_bytes, MAX_SLAB_BYTES);
        if (!tile) return NULL;
    }
    memset(tile, 0, offsetof(struct sweep_tile, starts));
    pdevs__key_table_add(&tiles->table, key, tile);
    return tile;
}

void pdevs__tile_store_remove(struct tile_store *tiles, uint64_t key) {
    struct sweep_tile *tile = pdevs__key_table_remove(&tiles->table, key);
    ASSERT(!tile->wanted_slices && !tile_is_due(tile, 0) && !tile_is_due(tile, 1) && !tile_is_due(tile, 2));
    if (tile->memory) pdevs__tile_store_release(tiles, tile->memory);
    tile->next_vacant = tiles->vacant;
    tiles->vacant = tile;
}

static unsigned class_for(const struct tile_store *tiles, size_t bytes) {
    ASSERT(bytes <= tiles->tile_bytes);
    unsigned size_class = 0;
    while (size_class + 1 < SIZE_CLASSES && bytes <= tiles->tile_bytes >> (size_class + 1)) size_class++;
    return size_class;
}

static size_t class_bytes(const struct tile_store *tiles, unsigned size_class) {
    return sizeof(struct tile_memory) + (tiles->tile_bytes >> size_class);
}

size_t pdevs__tile_store_cost(const struct tile_store *tiles, size_t bytes) {
    return class_bytes(tiles, class_for(tiles, bytes));
}

/* The system would grant each slab, and kill the process when it is touched. */
static bool more_fits(struct tile_store *tiles, size_t bytes) {
    size_t total = stored_bytes(tiles) + bytes;
    if (total <= LOAD(tiles->bytes_that_fit)) return true;
    if (!pdevs__memory_fits(total + MAX_SLAB_BYTES, 1)) return false;
    STORE(tiles->bytes_that_fit, total + MAX_SLAB_BYTES);
    return true;
}

static struct tile_memory *take_spare(struct tile_store *tiles, unsigned size_class) {
    struct tile_memory *spare = LOAD(tiles->spares[size_class]);
    while (spare && !atomic_compare_exchange_weak_explicit(&tiles->spares[size_class], &spare, spare->next,
                                                           memory_order_relaxed, memory_order_relaxed)) {
    }
    if (spare && size_class) SUBTRACT(tiles->small_spare_bytes, class_bytes(tiles, size_class));
    if (spare && !size_class) SUBTRACT(tiles->whole_spares, 1);
    return spare;
}

static struct tile_memory *make(struct tile_store *tiles, struct tile_slabs *slabs, unsigned size_class) {
    size_t bytes = class_bytes(tiles, size_class);
    if (!more_fits(tiles, bytes)) return NULL;
    struct tile_memory *memory = size_class
                                     ? pdevs__alloc_raw(tiles->memory, 1, bytes)
                                     : pdevs__slabs_take(tiles->memory, &slabs->data, bytes, MAX_SLAB_BYTES);
    if (!memory) return NULL;
    memory->slab = size_class ? NULL : slabs->data.newest;
    memory->size_class = size_class;
    if (!size_class) ADD(tiles->made, 1);
    return memory;
}

struct tile_memory *pdevs__tile_store_take(struct tile_store *tiles, struct tile_slabs *slabs, size_t bytes) {
    unsigned size_class = class_for(tiles, bytes);
    struct tile_memory *memory = take_spare(tiles, size_class);
    if (!memory) memory = make(tiles, slabs, size_class);
    if (!memory) return NULL;
    if (memory->slab) ADD(memory->slab->tenants, 1);
    ADD(tiles->bytes, class_bytes(tiles, size_class));
    return memory;
}

void pdevs__tile_store_release(struct tile_store *tiles, struct tile_memory *memory) {
    size_t bytes = class_bytes(tiles, memory->size_class);
    SUBTRACT(tiles->bytes, bytes);
    if (memory->slab) {
        tiles->slab_emptied |= SUBTRACT(memory->slab->tenants, 1) == 1;
        ADD(tiles->whole_spares, 1);
    } else if (LOAD(tiles->small_spare_bytes) < MOST_SMALL_SPARE_BYTES) {
        ADD(tiles->small_spare_bytes, bytes);
    } else {
        pdevs__free(tiles->memory, memory);
        return;
    }
    memory->next = LOAD(tiles->spares[memory->size_class]);
    STORE(tiles->spares[memory->size_class], memory);
}

bool pdevs__tile_store_drop_spares(struct tile_store *tiles, size_t least) {
    size_t made = LOAD(tiles->made), remade = made < tiles->freed ? made : tiles->freed;
    if (made) STORE(tiles->made, 0);
    tiles->freed -= remade;
    tiles->remade += remade;
    if (!tiles->slab_emptied ||
        LOAD(tiles->whole_spares) <= least + stored_bytes(tiles) / tiles->tile_bytes + tiles->remade)
        return false;
    struct tile_memory *kept = LOAD(tiles->spares[0]);
    for (struct tile_memory **link = &kept; *link;) {
        if (LOAD((*link)->slab->tenants)) {
            link = &(*link)->next;
        } else {
            *link = (*link)->next;
            SUBTRACT(tiles->whole_spares, 1);
            tiles->freed++;
        }
    }
    STORE(tiles->spares[0], kept);
    tiles->slab_emptied = false;
    return true;
}

#include "engine/multi/grid_input.h"

#include "base/sort.h"
#include "engine/multi/for_each_tile.h"
#include "engine/multi/store.h"

/* Beyond so many new tiles it is worth a look at the memory limits. */
#define MANY_TILES 4096
#define ANY_TILE UINT64_MAX

static bool mark_has_input(void *user, struct worker *worker, struct multi_tile *tile,
                           const pdevs_box *part) {
    (void)worker;
    const struct multi_engine *engine = user;
    FOR_ROWS(y, z, part) {
        uint32_t first = cell_in_tile(&engine->tiling, part->origin[0], y, z);
        for (uint32_t cell = first; cell < first + part->extent[0]; cell++) {
            tile->groups[cell / GROUP_CELLS].has_input |= bit_of(cell);
            enqueue(tile, cell / GROUP_CELLS);
        }
    }
    return true;
}

static bool note_tiles(struct grid_topology *topology, const pdevs_box *box, size_t message) {
    const struct tiling *tiling = &topology->engine.tiling;
    struct tile_range range = pdevs__tile_range(box, tiling->shift);
    for (uint64_t n = 0; n < range.count; n++) {
        struct tile_input input = {pdevs__tiling_key(tiling, &range, n), message};
        if (!VECTOR_PUSH(topology->engine.memory, &topology->tile_inputs, input)) return false;
    }
    return true;
}

/* Returns how many cells of this rank's the box holds. */
static size_t admit_box(struct multi_engine *engine, const pdevs_box *box) {
    /* With no external function only imminent cells take input, and they are stored. */
    if (!engine->spec->cell->external) {
        pdevs__for_each_stored_tile(engine, box, mark_has_input, engine);
        return 1;
    }
    uint64_t tiles = pdevs__multi_engine_count_tiles(engine, box);
    if (tiles > engine->tiles.count + MANY_TILES &&
        !pdevs__multi_engine_tiles_fit(engine, tiles, "its input needs every cell that it is for stored"))
        return 0;
    pdevs__for_each_tile(engine, box, mark_has_input, engine);
    return box_volume(box);
}

static bool by_key(const void *a, const void *b) {
    return ((const struct tile_input *)a)->key < ((const struct tile_input *)b)->key;
}

static bool admit_located(struct grid_topology *topology, size_t *count) {
    struct multi_engine *engine = &topology->engine;
    topology->tile_inputs.count = 0;
    if (!VECTOR_RESERVE(engine->memory, &topology->located, engine->input.count)) return false;
    for (size_t i = 0; i < engine->input.count; i++) {
        pdevs_box wanted, *box = &topology->located.items[i];
        if (!cells_locate(engine->spec, &engine->input.messages[i], &wanted) ||
            !pdevs__box_intersect(&wanted, &engine->composite.local, box))
            continue;
        size_t admitted = admit_box(engine, box);
        *count += admitted;
        /* A box of more tiles than are stored is noted once, for all of them. */
        bool vast = pdevs__multi_engine_count_tiles(engine, box) > engine->tiles.count;
        if (admitted &&
            !(vast ? VECTOR_PUSH(engine->memory, &topology->tile_inputs, (struct tile_input){ANY_TILE, i})
                   : note_tiles(topology, box, i)))
            return false;
    }
    return pdevs__sort(engine->memory, &engine->composite.run->workers->scratch, topology->tile_inputs.items,
                       topology->tile_inputs.count, sizeof(struct tile_input), by_key);
}

size_t pdevs__grid_topology_admit_input(struct multi_engine *engine) {
    if (!takes_input(engine->spec->cell) || !engine->composite.local.extent[0]) return 0;
    if (!engine->spec->locate) return admit_box(engine, &engine->composite.local);
    size_t count = 0;
    if (!admit_located(grid_topology_of(engine), &count)) {
        grid_topology_of(engine)->tile_inputs.count = 0;
        pdevs__fault_memory(engine->composite.run->workers);
    }
    return count;
}

static size_t first_tile_input(const struct grid_topology *topology, uint64_t key) {
    size_t low = 0, high = topology->tile_inputs.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (topology->tile_inputs.items[middle].key < key) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static size_t message_at(const struct grid_topology *topology, size_t at, uint64_t key) {
    bool there = at < topology->tile_inputs.count && topology->tile_inputs.items[at].key == key;
    return there ? topology->tile_inputs.items[at].message : SIZE_MAX;
}

/* `last` is by group, like `first`. */
static bool index_message(const struct tile_call *call, size_t message, size_t last[GROUP_CELLS]) {
    const struct multi_engine *engine = call->shard->engine;
    struct input_index *index = &neighbour_cache_of(call)->input;
    pdevs_box part;
    if (!pdevs__box_intersect(&grid_topology_of(engine)->located.items[message], &call->tile->box, &part))
        return true;
    FOR_ROWS(y, z, &part) {
        uint32_t first = cell_in_tile(&engine->tiling, part.origin[0], y, z);
        for (uint32_t cell = first; cell < first + part.extent[0]; cell++) {
            size_t group = cell / GROUP_CELLS;
            bool any = index->first[group] != SIZE_MAX;
            if (!any || index->entries.items[last[group]].message != message) {
                if (!VECTOR_PUSH(engine->memory, &index->entries, (struct group_input){0, message, SIZE_MAX}))
                    return false;
                *(any ? &index->entries.items[last[group]].next : &index->first[group]) =
                    index->entries.count - 1;
                last[group] = index->entries.count - 1;
            }
            index->entries.items[last[group]].cells |= bit_of(cell);
        }
    }
    return true;
}

static bool index_tile(const struct tile_call *call) {
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    struct input_index *index = &neighbour_cache_of(call)->input;
    uint64_t key = call->tile->key;
    size_t own = first_tile_input(topology, key), any = first_tile_input(topology, ANY_TILE),
           last[GROUP_CELLS] = {0};
    ASSERT(topology->engine.group_count <= GROUP_CELLS);
    index->epoch = call->epoch;
    index->entries.count = 0;
    for (uint32_t group = 0; group < topology->engine.group_count; group++) index->first[group] = SIZE_MAX;
    for (;;) {
        size_t next_own = message_at(topology, own, key), next_any = message_at(topology, any, ANY_TILE);
        size_t message = next_own < next_any ? next_own : next_any;
        if (message == SIZE_MAX) return true;
        ++*(next_own < next_any ? &own : &any);
        if (!index_message(call, message, last)) return false;
    }
}

pdevs_bag pdevs__grid_topology_input_of(struct tile_call *call) {
    const struct multi_engine *engine = call->shard->engine;
    if (!engine->spec->locate) return engine->input;
    struct worker *worker = call->base.call.worker;
    struct input_index *index = &neighbour_cache_of(call)->input;
    if (index->epoch != call->epoch && !index_tile(call)) pdevs__fault_memory(worker);
    index->bag.count = 0;
    for (size_t at = index->first[call->cell / GROUP_CELLS]; at != SIZE_MAX;
         at = index->entries.items[at].next) {
        const struct group_input *entry = &index->entries.items[at];
        worker->work++;
        if (entry->cells & bit_of(call->cell) &&
            !VECTOR_PUSH(engine->memory, &index->bag, engine->input.messages[entry->message]))
            pdevs__fault_memory(worker);
    }
    return (pdevs_bag){index->bag.items, index->bag.count};
}

#include "engine/multi/grid_neighbours.h"

#include "engine/multi/for_each_tile.h"
#include "engine/multi/grid_surroundings.h"
#include "engine/multi/proposals.h"

#define MOST_TABLE_ENTRIES 16384

static size_t slots_of(const struct grid_topology *topology) {
    return topology->engine.spec->offset_count[INFLUENCEES];
}

/* Along each axis the cells within reach of an end have an edge class each, and all those between share one.
 */
static uint32_t edge_class_of(const struct grid_topology *topology, const uint64_t sides[3], uint32_t cell) {
    uint32_t at[3], edge_class = 0;
    position_in_tile(&topology->engine.tiling, cell, at);
    for (size_t axis = 0; axis < 3; axis++) {
        uint32_t reach = topology->grid->reach[axis], side = (uint32_t)sides[axis], own = at[axis];
        if (side > 2 * reach && own > reach) own = own + reach < side ? reach : own + 2 * reach + 1 - side;
        edge_class = edge_class * topology->edge_classes[axis] + own;
    }
    return edge_class;
}

static bool on_edge(const struct grid_topology *topology, const uint64_t sides[3], uint32_t cell) {
    uint32_t at[3];
    position_in_tile(&topology->engine.tiling, cell, at);
    for (size_t axis = 0; axis < 3; axis++)
        if (at[axis] < topology->grid->reach[axis] || at[axis] + topology->grid->reach[axis] >= sides[axis])
            return true;
    return false;
}

static void describe_cells(const struct grid_topology *topology, const uint64_t sides[3],
                           struct group64 *groups) {
    const pdevs_box box = {{0}, {sides[0], sides[1], sides[2]}};
    FOR_ROWS(y, z, &box) {
        uint32_t first = cell_in_tile(&topology->engine.tiling, 0, y, z), before = UINT32_MAX;
        for (uint32_t cell = first; cell < first + sides[0]; cell++) {
            struct group64 *group = &groups[cell / GROUP_CELLS];
            uint32_t edge_class = edge_class_of(topology, sides, cell);
            group->cells |= bit_of(cell);
            if (on_edge(topology, sides, cell)) group->edge |= bit_of(cell);
            if (edge_class != before) group->breaks |= bit_of(cell);
            before = edge_class;
        }
    }
}

void pdevs__grid_topology_init_tile(struct multi_engine *engine, struct multi_tile *tile) {
    const struct grid_topology *topology = grid_topology_of(engine);
    memcpy(tile->states, engine->default_states, engine->tiling.cells * topology->grid->state_size);
    if (tile->whole) {
        memcpy(tile->groups, topology->whole_groups, engine->group_count * sizeof *tile->groups);
    } else {
        describe_cells(topology, tile->box.extent, tile->groups);
    }
}

static struct hop find_hop(const struct tile_call *call, size_t slot) {
    const struct multi_engine *engine = call->shard->engine;
    const pdevs_box *box = &call->tile->box;
    pdevs_offset offset = engine->spec->offsets[slot];
    uint32_t at[3];
    position_in_tile(&engine->tiling, call->cell, at);
    if ((uint32_t)((int32_t)at[0] + offset.x) < box->extent[0] &&
        (uint32_t)((int32_t)at[1] + offset.y) < box->extent[1] &&
        (uint32_t)((int32_t)at[2] + offset.z) < box->extent[2])
        return (struct hop){call->tile, grid_topology_of(engine)->inner_hops[slot], false, 0};
    uint64_t own[3] = {box->origin[0] + at[0], box->origin[1] + at[1], box->origin[2] + at[2]}, other[3];
    if (!pdevs__grid_neighbour(engine->spec->grid, own, offset, other)) return (struct hop){.outside = true};
    struct component_address address = address_at(&engine->tiling, other);
    return (struct hop){find_tile(engine, address.key), (int32_t)address.cell - (int32_t)call->cell, false,
                        address.key - call->tile->key};
}

static uint32_t cell_after(const struct tile_call *call, struct hop hop) {
    return call->cell + (uint32_t)hop.cells;
}

static const unsigned char *state_after(const struct tile_call *call, struct hop hop) {
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    const unsigned char *states = hop.tile      ? hop.tile->states
                                  : hop.outside ? topology->border
                                                : topology->default_states;
    return states + cell_after(call, hop) * topology->grid->state_size;
}

static NOINLINE void fill_tables(const struct tile_call *call, struct edge_class *edge_class,
                                 struct hop *hops, ptrdiff_t *offsets) {
    const struct multi_engine *engine = call->shard->engine;
    struct multi_tile *tile = call->tile;
    size_t slots = slots_of(grid_topology_of(engine));
    if (edge_class->inland && tile->inland) {
        for (size_t slot = 0; slot < slots; slot++)
            hops[slot].tile = hops[slot].keys ? find_tile(engine, tile->key + hops[slot].keys) : tile;
    } else {
        for (size_t slot = 0; slot < slots; slot++) hops[slot] = find_hop(call, slot);
    }
    uintptr_t own = (uintptr_t)state_of(engine, tile, call->cell);
    for (size_t slot = 0; slot < slots; slot++)
        offsets[slot] = (ptrdiff_t)((uintptr_t)state_after(call, hops[slot]) - own);
    *edge_class = (struct edge_class){call->visit, tile->inland};
}

const ptrdiff_t *pdevs__grid_topology_neighbour_offsets(struct tile_call *call) {
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    struct neighbour_cache *cache = neighbour_cache_of(call);
    if (!cache->hops) return pdevs__surroundings_offsets(call);
    uint32_t edge_class = LIKELY(call->tile->whole)
                              ? topology->whole_edge_classes[call->cell]
                              : edge_class_of(topology, call->tile->box.extent, call->cell);
    size_t first = edge_class * slots_of(topology);
    cache->current = cache->hops + first;
    if (UNLIKELY(cache->classes[edge_class].visit != call->visit))
        fill_tables(call, &cache->classes[edge_class], cache->hops + first, cache->offsets + first);
    return cache->offsets + first;
}

/* Those of its own shard have. */
bool pdevs__grid_topology_neighbours_have_reacted(const struct tile_call *call) {
    const struct hop *hops = neighbour_cache_of(call)->current;
    for (size_t slot = 0; hops && slot < call->base.self.influencer_count; slot++) {
        const struct multi_tile *tile = hops[slot].tile;
        if (tile && tile->shard != call->shard && !lock_try_read(&tile->locks[cell_after(call, hops[slot])]))
            return false;
    }
    return hops;
}

static void fetch_cells(const struct multi_engine *engine, const struct multi_tile *tile, size_t first,
                        size_t step, size_t end) {
    size_t size = engine->spec->largest_state;
    step = step * size < CACHE_LINE ? CACHE_LINE : step * size;
    for (size_t at = first * size; tile && at < end * size; at += step) __builtin_prefetch(tile->states + at);
}

/* The rows and columns next to a tile are often in another core's cache. Asked for together, their misses
 * overlap. It is only a hint, so it may take a tile at the end of a row for the neighbour of the next. */
void pdevs__grid_topology_prefetch(const struct multi_engine *engine, const struct multi_tile *tile) {
    const struct tiling *tiling = &engine->tiling;
    if (tiling->shift[2] || count_of(tile->busy_groups) * 2 < engine->group_count) return;
    size_t cells = tiling->cells, side = tile_side(tiling, 0);
    fetch_cells(engine, find_tile(engine, tile->key - tiling->tiles[0]), cells - side, 1, cells);
    fetch_cells(engine, find_tile(engine, tile->key + tiling->tiles[0]), 0, 1, side);
    fetch_cells(engine, find_tile(engine, tile->key - 1), side - 1, side, cells);
    fetch_cells(engine, find_tile(engine, tile->key + 1), 0, side, cells);
}

/* A cell on the edge has been looked around from before any callback that may get here. */
static ALWAYS_INLINE struct hop hop_of(const struct tile_call *call, size_t slot) {
    if (!(call->tile->groups[call->cell / GROUP_CELLS].edge & bit_of(call->cell)))
        return (struct hop){call->tile, grid_topology_of(call->shard->engine)->inner_hops[slot], false, 0};
    const struct hop *hops = neighbour_cache_of(call)->current;
    return hops ? hops[slot] : find_hop(call, slot);
}

const void *pdevs__grid_topology_state(struct component_call *base, size_t slot) {
    const struct tile_call *call = tile_call_of(base);
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    if (topology->surrounding_offsets && surroundings_are_copied(call))
        return surroundings_centre(call) + topology->surrounding_offsets[slot];
    struct hop hop = hop_of(call, slot);
    if (hop.tile) await_reaction(call, hop.tile, cell_after(call, hop));
    return state_after(call, hop);
}

static NOINLINE void propose_from_edge(struct component_call *base, size_t slot, const void *data,
                                       size_t size) {
    struct tile_call *call = tile_call_of(base);
    struct hop hop = hop_of(call, slot);
    if (LIKELY(hop.tile && !hop.tile->ghost)) {
        proposal_deliver(call, hop.tile, cell_after(call, hop), data, size);
    } else if (!hop.outside) {
        pdevs__multi_engine_propose(
            base, pdevs__multi_spec_slot(base->spec, base->call.context.index, INFLUENCEES, slot), data,
            size);
    }
}

void pdevs__grid_topology_propose(struct component_call *base, size_t slot, const void *data, size_t size) {
    struct tile_call *call = tile_call_of(base);
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    if (LIKELY(base->self.offsets == topology->inner_offsets)) {
        proposal_deliver(call, call->tile, call->cell + (uint32_t)topology->inner_hops[slot], data, size);
    } else {
        propose_from_edge(base, slot, data, size);
    }
}

static unsigned char *tile_of_copies(const struct grid_topology *topology, const void *state) {
    size_t size = topology->grid->state_size, cells = topology->engine.tiling.cells;
    unsigned char *states = pdevs__alloc_raw(topology->engine.memory, cells, size);
    for (size_t cell = 0; states && cell < cells; cell++) copy_small(states + cell * size, state, size);
    return states;
}

static bool make_caches(struct grid_topology *topology) {
    const struct multi_engine *engine = &topology->engine;
    size_t edge_classes =
        (size_t)topology->edge_classes[0] * topology->edge_classes[1] * topology->edge_classes[2];
    size_t entries = edge_classes * slots_of(topology);
    topology->caches = pdevs__alloc(engine->memory, engine->shard_count, sizeof *topology->caches);
    if (!topology->caches) return false;
    for (uint32_t i = 0; entries <= MOST_TABLE_ENTRIES && i < engine->shard_count; i++) {
        struct neighbour_cache *cache = &topology->caches[i];
        cache->classes = pdevs__alloc(engine->memory, edge_classes, sizeof *cache->classes);
        cache->hops = pdevs__alloc_raw(engine->memory, entries, sizeof *cache->hops);
        cache->offsets = pdevs__alloc_raw(engine->memory, entries, sizeof *cache->offsets);
        if (!cache->classes || !cache->hops || !cache->offsets) return false;
    }
    return true;
}

static void describe_whole_tile(struct grid_topology *topology) {
    const struct tiling *tiling = &topology->engine.tiling;
    uint64_t sides[3];
    for (size_t axis = 0; axis < 3; axis++) {
        uint32_t side = tile_side(tiling, axis), span = 2 * topology->grid->reach[axis] + 1;
        sides[axis] = side;
        topology->edge_classes[axis] = span < side ? span : side;
    }
    for (uint32_t cell = 0; cell < tiling->cells; cell++)
        topology->whole_edge_classes[cell] = (uint16_t)edge_class_of(topology, sides, cell);
    for (size_t slot = 0; slot < slots_of(topology); slot++) {
        pdevs_offset offset = topology->engine.spec->offsets[slot];
        int32_t cells = (offset.z * (int32_t)sides[1] + offset.y) * (int32_t)sides[0] + offset.x;
        topology->inner_hops[slot] = cells;
        topology->inner_offsets[slot] = cells * (ptrdiff_t)topology->grid->state_size;
    }
}

bool pdevs__grid_topology_init_tables(struct grid_topology *topology) {
    struct multi_engine *engine = &topology->engine;
    const pdevs_allocator *memory = engine->memory;
    engine->default_states = topology->default_states =
        tile_of_copies(topology, topology->grid->default_state);
    topology->border = tile_of_copies(topology, topology->grid->border_state);
    engine->inner_offsets = topology->inner_offsets =
        pdevs__alloc(memory, slots_of(topology), sizeof(ptrdiff_t));
    topology->inner_hops = pdevs__alloc(memory, slots_of(topology), sizeof *topology->inner_hops);
    topology->whole_groups = pdevs__alloc(memory, engine->group_count, sizeof *topology->whole_groups);
    topology->whole_edge_classes =
        pdevs__alloc(memory, engine->tiling.cells, sizeof *topology->whole_edge_classes);
    if (!topology->default_states || !topology->border || !topology->inner_offsets || !topology->inner_hops ||
        !topology->whole_groups || !topology->whole_edge_classes)
        return false;
    describe_whole_tile(topology);
    if (!make_caches(topology) || (!topology->caches->hops && !pdevs__surroundings_init(topology)))
        return false;
    const struct tiling *tiling = &engine->tiling;
    describe_cells(topology,
                   (const uint64_t[]){tile_side(tiling, 0), tile_side(tiling, 1), tile_side(tiling, 2)},
                   topology->whole_groups);
    for (uint32_t cell = 0; cell < GROUP_CELLS; cell += tile_side(tiling, 0))
        engine->row_starts |= bit_of(cell);
    engine->lag = pdevs__tiling_lag(tiling, topology->grid);
    const pdevs_component_def *cell = engine->spec->cell;
    const pdevs_sim_def *options = &engine->composite.run->options;
    engine->fast_path = topology->caches->hops && cell->internal && cell->time_advance && !options->checked &&
                        !options->observe;
    return true;
}

void pdevs__grid_topology_free_tables(struct grid_topology *topology) {
    const pdevs_allocator *memory = topology->engine.memory;
    for (uint32_t i = 0; topology->caches && i < topology->engine.shard_count; i++) {
        pdevs__free(memory, topology->caches[i].classes);
        pdevs__free(memory, topology->caches[i].hops);
        pdevs__free(memory, topology->caches[i].offsets);
        pdevs__free(memory, topology->caches[i].surroundings.states);
        pdevs__free(memory, topology->caches[i].input.entries.items);
        pdevs__free(memory, topology->caches[i].input.bag.items);
    }
    void *owned[] = {topology->default_states, topology->border,
                     topology->inner_offsets,  topology->inner_hops,
                     topology->whole_groups,   topology->whole_edge_classes,
                     topology->caches,         topology->surrounding_offsets};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(memory, owned[i]);
}

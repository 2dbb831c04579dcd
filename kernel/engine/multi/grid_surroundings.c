#include "engine/multi/grid_surroundings.h"

#include "engine/multi/proposals.h"

#define MOST_BYTES ((uint64_t)64 << 20)

static uint64_t bytes_of(const struct grid_topology *topology) {
    return cell_count(topology->surrounding_sides) * topology->grid->state_size;
}

bool pdevs__surroundings_init(struct grid_topology *topology) {
    const struct grid *grid = topology->grid;
    uint64_t *sides = topology->surrounding_sides;
    for (size_t axis = 0; axis < 3; axis++)
        sides[axis] = tile_side(&topology->engine.tiling, axis) + 2 * (uint64_t)grid->reach[axis];
    if (cell_count(sides) > MOST_BYTES || bytes_of(topology) > MOST_BYTES) return true;
    topology->surrounding_offsets =
        pdevs__alloc(topology->engine.memory, grid->offset_count, sizeof(ptrdiff_t));
    for (size_t slot = 0; topology->surrounding_offsets && slot < grid->offset_count; slot++) {
        pdevs_offset offset = grid->offsets[slot];
        ptrdiff_t cells = (offset.z * (ptrdiff_t)sides[1] + offset.y) * (ptrdiff_t)sides[0] + offset.x;
        topology->surrounding_offsets[slot] = cells * (ptrdiff_t)grid->state_size;
    }
    return topology->surrounding_offsets;
}

/* Copies the cells from `from`, as seen from the tile's corner, as far along x as they lie in one tile or
 * beyond the border, and at most `count`. Returns how many. */
static uint64_t copy_run(const struct tile_call *call, pdevs_offset from, uint64_t count, unsigned char *to) {
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    const struct tiling *tiling = &topology->engine.tiling;
    const unsigned char *states = topology->border;
    size_t size = topology->grid->state_size;
    uint64_t at[3], side = tile_side(tiling, 0);
    if (!pdevs__grid_neighbour(topology->grid, call->tile->box.origin, from, at)) {
        int64_t x = (int64_t)call->tile->box.origin[0] + from.x;
        if (x < 0 && (uint64_t)-x < count) count = (uint64_t)-x;
        if (tiling->cells < count) count = tiling->cells;
    } else {
        if (side - at[0] % side < count) count = side - at[0] % side;
        if (tiling->extent[0] - at[0] < count) count = tiling->extent[0] - at[0];
        struct component_address address = address_at(tiling, at);
        const struct multi_tile *tile = find_tile(&topology->engine, address.key);
        for (uint32_t i = 0; tile && call->waits && i < count; i++)
            await_reaction(call, tile, address.cell + i);
        states = (tile ? tile->states : topology->default_states) + address.cell * size;
    }
    memcpy(to, states, count * size);
    return count;
}

static void copy(const struct tile_call *call, unsigned char *states) {
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    const uint32_t *reach = topology->grid->reach;
    const uint64_t *extent = call->tile->box.extent;
    uint64_t width = extent[0] + 2 * (uint64_t)reach[0];
    for (uint64_t z = 0; z < extent[2] + 2 * (uint64_t)reach[2]; z++) {
        for (uint64_t y = 0; y < extent[1] + 2 * (uint64_t)reach[1]; y++) {
            for (uint64_t x = 0; x < width;) {
                pdevs_offset from = {(int32_t)x - (int32_t)reach[0], (int32_t)y - (int32_t)reach[1],
                                     (int32_t)z - (int32_t)reach[2]};
                x += copy_run(call, from, width - x,
                              states + cell_index(topology->surrounding_sides, x, y, z) *
                                           topology->grid->state_size);
            }
        }
    }
}

/* In reads that each look their tile up: about three runs to a row, and then the bytes. */
static uint64_t cost_of_copy(const struct grid_topology *topology) {
    return 3 * topology->surrounding_sides[1] * topology->surrounding_sides[2] +
           bytes_of(topology) / CACHE_LINE;
}

const ptrdiff_t *pdevs__surroundings_offsets(struct tile_call *call) {
    const struct grid_topology *topology = grid_topology_of(call->shard->engine);
    struct surroundings *own = &neighbour_cache_of(call)->surroundings;
    if (!topology->surrounding_offsets) return NULL;
    if (own->epoch != call->epoch) *own = (struct surroundings){.epoch = call->epoch, .states = own->states};
    if (!own->copied) {
        own->reads += topology->grid->offset_count;
        if (own->reads < cost_of_copy(topology)) return NULL;
        if (!own->states) own->states = pdevs__alloc_raw(topology->engine.memory, bytes_of(topology), 1);
        if (!own->states) {
            pdevs__fault_memory(call->base.call.worker);
            return NULL;
        }
        copy(call, own->states);
        own->copied = true;
    }
    call->base.self.origin = surroundings_centre(call);
    return topology->surrounding_offsets;
}

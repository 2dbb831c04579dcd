#include "engine/multi/grid_neighbours.h"

#include "engine/multi/post.h"
#include "engine/multi/visit.h"

#define MOST_TABLE_ENTRIES 16384

static size_t slots_of(const struct lattice *lattice) {
    return lattice->space.spec->offset_count[INFLUENCEES];
}

static bool is_whole(const struct space *space, const struct tile *tile) {
    return box_volume(&tile->box) == space->tiling.cells;
}

/* Along each axis the cells within reach of an end have a group each, and all those between share one. */
static uint32_t group_of(const struct lattice *lattice, const uint64_t sides[3], uint32_t cell) {
    uint32_t at[3], group = 0;
    position_in_tile(&lattice->space.tiling, cell, at);
    for (size_t axis = 0; axis < 3; axis++) {
        uint32_t reach = lattice->grid->reach[axis], side = (uint32_t)sides[axis], own = at[axis];
        if (side > 2 * reach && own > reach) own = own + reach < side ? reach : own + 2 * reach + 1 - side;
        group = group * lattice->groups[axis] + own;
    }
    return group;
}

static bool on_edge(const struct lattice *lattice, const uint64_t sides[3], uint32_t cell) {
    uint32_t at[3];
    position_in_tile(&lattice->space.tiling, cell, at);
    for (size_t axis = 0; axis < 3; axis++)
        if (at[axis] < lattice->grid->reach[axis] || at[axis] + lattice->grid->reach[axis] >= sides[axis])
            return true;
    return false;
}

void pdevs__around_furnish(struct space *space, struct tile *tile) {
    const struct lattice *lattice = lattice_of(space);
    uint32_t cells = space->tiling.cells;
    memcpy(tile->states, space->blank, cells * lattice->grid->state_size);
    if (is_whole(space, tile)) {
        for (uint32_t word = 0; word < space->word_count; word++) {
            tile->words[word].cells = cells < WORD_CELLS ? bit_of(cells) - 1 : UINT64_MAX;
            tile->words[word].edge = lattice->whole_edges[word];
        }
        return;
    }
    FOR_ROWS(y, z, &tile->box) {
        uint32_t first = cell_in_tile(&space->tiling, 0, y, z);
        for (uint32_t cell = first; cell < first + tile->box.extent[0]; cell++) {
            tile->words[cell / WORD_CELLS].cells |= bit_of(cell);
            if (on_edge(lattice, tile->box.extent, cell)) tile->words[cell / WORD_CELLS].edge |= bit_of(cell);
        }
    }
}

static struct hop find_hop(const struct tile_call *call, size_t slot) {
    const struct space *space = call->lane->space;
    const pdevs_box *box = &call->tile->box;
    pdevs_offset offset = space->spec->offsets[slot];
    uint32_t at[3];
    position_in_tile(&space->tiling, call->cell, at);
    if ((uint32_t)((int32_t)at[0] + offset.x) < box->extent[0] &&
        (uint32_t)((int32_t)at[1] + offset.y) < box->extent[1] &&
        (uint32_t)((int32_t)at[2] + offset.z) < box->extent[2])
        return (struct hop){call->tile, lattice_of(space)->inner_hops[slot], false};
    uint64_t own[3] = {box->origin[0] + at[0], box->origin[1] + at[1], box->origin[2] + at[2]}, other[3];
    if (!pdevs__grid_neighbour(space->spec->grid, own, offset, other)) return (struct hop){.outside = true};
    struct place place = place_at(&space->tiling, other);
    return (struct hop){find_tile(space, place.key), (int32_t)place.cell - (int32_t)call->cell, false};
}

static uint32_t cell_after(const struct tile_call *call, struct hop hop) {
    return call->cell + (uint32_t)hop.cells;
}

static const unsigned char *state_after(const struct tile_call *call, struct hop hop) {
    const struct lattice *lattice = lattice_of(call->lane->space);
    const unsigned char *states = hop.tile      ? hop.tile->states
                                  : hop.outside ? lattice->border
                                                : lattice->blank;
    return states + cell_after(call, hop) * lattice->grid->state_size;
}

static NOINLINE void fill_tables(const struct tile_call *call, struct hop *hops, ptrdiff_t *offsets) {
    const struct space *space = call->lane->space;
    uintptr_t own = (uintptr_t)state_of(space, call->tile, call->cell);
    for (size_t slot = 0; slot < slots_of(lattice_of(space)); slot++) {
        hops[slot] = find_hop(call, slot);
        offsets[slot] = (ptrdiff_t)((uintptr_t)state_after(call, hops[slot]) - own);
    }
}

const ptrdiff_t *pdevs__look_around(struct tile_call *call) {
    const struct lattice *lattice = lattice_of(call->lane->space);
    struct outlook *outlook = outlook_of(call);
    if (!outlook->hops) return NULL;
    uint32_t group = is_whole(&lattice->space, call->tile)
                         ? lattice->whole_groups[call->cell]
                         : group_of(lattice, call->tile->box.extent, call->cell);
    size_t first = group * slots_of(lattice);
    if (outlook->visits[group] != call->visit)
        fill_tables(call, outlook->hops + first, outlook->offsets + first);
    outlook->visits[group] = call->visit;
    outlook->current = outlook->hops + first;
    return outlook->offsets + first;
}

static void fetch_cells(const struct space *space, const struct tile *tile, size_t first, size_t step,
                        size_t end) {
    size_t size = space->spec->largest_state;
    step = step * size < CACHE_LINE ? CACHE_LINE : step * size;
    for (size_t at = first * size; tile && at < end * size; at += step) __builtin_prefetch(tile->states + at);
}

/* The rows and columns next to a tile are often in another core's cache. Asked for together, their misses
 * overlap. It is only a hint, so it may take a tile at the end of a row for the neighbour of the next. */
void pdevs__fetch_around(const struct space *space, const struct tile *tile) {
    const struct tiling *tiling = &space->tiling;
    if (tiling->shift[2] || count_of(tile->busy_words) * 2 < space->word_count) return;
    size_t cells = tiling->cells, side = tile_side(tiling, 0);
    fetch_cells(space, find_tile(space, tile->key - tiling->tiles[0]), cells - side, 1, cells);
    fetch_cells(space, find_tile(space, tile->key + tiling->tiles[0]), 0, 1, side);
    fetch_cells(space, find_tile(space, tile->key - 1), side - 1, side, cells);
    fetch_cells(space, find_tile(space, tile->key + 1), 0, side, cells);
}

/* A cell on the edge has been looked around from before any callback that may get here. */
static ALWAYS_INLINE struct hop hop_of(const struct tile_call *call, size_t slot) {
    if (!(call->tile->words[call->cell / WORD_CELLS].edge & bit_of(call->cell)))
        return (struct hop){call->tile, lattice_of(call->lane->space)->inner_hops[slot], false};
    const struct hop *hops = outlook_of(call)->current;
    return hops ? hops[slot] : find_hop(call, slot);
}

const void *pdevs__around_state(struct component_call *base, size_t slot) {
    const struct tile_call *call = tile_call_of(base);
    struct hop hop = hop_of(call, slot);
    if (hop.tile) await_reaction(call, hop.tile, cell_after(call, hop));
    return state_after(call, hop);
}

void pdevs__around_propose(struct component_call *base, size_t slot, const void *data, size_t size) {
    struct tile_call *call = tile_call_of(base);
    struct hop hop = hop_of(call, slot);
    if (LIKELY(hop.tile && !hop.tile->foreign)) {
        pdevs__post(call, hop.tile, cell_after(call, hop), data, size);
    } else if (!hop.outside) {
        pdevs__tiled_propose(base, pdevs__multi_slot(base->spec, base->call.context.index, INFLUENCEES, slot),
                             data, size);
    }
}

static unsigned char *tile_of_copies(const struct lattice *lattice, const void *state) {
    size_t size = lattice->grid->state_size, cells = lattice->space.tiling.cells;
    unsigned char *states = pdevs__alloc_raw(lattice->space.memory, cells, size);
    for (size_t cell = 0; states && cell < cells; cell++) copy_small(states + cell * size, state, size);
    return states;
}

static bool make_outlooks(struct lattice *lattice) {
    const struct space *space = &lattice->space;
    size_t groups = (size_t)lattice->groups[0] * lattice->groups[1] * lattice->groups[2];
    size_t entries = groups * slots_of(lattice);
    lattice->outlooks = pdevs__alloc(space->memory, space->lane_count, sizeof *lattice->outlooks);
    if (!lattice->outlooks) return false;
    for (uint32_t i = 0; entries <= MOST_TABLE_ENTRIES && i < space->lane_count; i++) {
        struct outlook *outlook = &lattice->outlooks[i];
        outlook->visits = pdevs__alloc(space->memory, groups, sizeof *outlook->visits);
        outlook->hops = pdevs__alloc_raw(space->memory, entries, sizeof *outlook->hops);
        outlook->offsets = pdevs__alloc_raw(space->memory, entries, sizeof *outlook->offsets);
        if (!outlook->visits || !outlook->hops || !outlook->offsets) return false;
    }
    return true;
}

static void describe_whole_tile(struct lattice *lattice) {
    const struct tiling *tiling = &lattice->space.tiling;
    uint64_t sides[3];
    for (size_t axis = 0; axis < 3; axis++) {
        uint32_t side = tile_side(tiling, axis), span = 2 * lattice->grid->reach[axis] + 1;
        sides[axis] = side;
        lattice->groups[axis] = span < side ? span : side;
    }
    for (uint32_t cell = 0; cell < tiling->cells; cell++) {
        lattice->whole_groups[cell] = (uint16_t)group_of(lattice, sides, cell);
        if (on_edge(lattice, sides, cell)) lattice->whole_edges[cell / WORD_CELLS] |= bit_of(cell);
    }
    for (size_t slot = 0; slot < slots_of(lattice); slot++) {
        pdevs_offset offset = lattice->space.spec->offsets[slot];
        int32_t cells = (offset.z * (int32_t)sides[1] + offset.y) * (int32_t)sides[0] + offset.x;
        lattice->inner_hops[slot] = cells;
        lattice->inner_offsets[slot] = cells * (ptrdiff_t)lattice->grid->state_size;
    }
}

bool pdevs__around_init(struct lattice *lattice) {
    struct space *space = &lattice->space;
    const pdevs_allocator *memory = space->memory;
    space->blank = lattice->blank = tile_of_copies(lattice, lattice->grid->default_state);
    lattice->border = tile_of_copies(lattice, lattice->grid->border_state);
    space->inner_offsets = lattice->inner_offsets =
        pdevs__alloc(memory, slots_of(lattice), sizeof(ptrdiff_t));
    lattice->inner_hops = pdevs__alloc(memory, slots_of(lattice), sizeof *lattice->inner_hops);
    lattice->whole_edges = pdevs__alloc(memory, space->word_count, sizeof *lattice->whole_edges);
    lattice->whole_groups = pdevs__alloc(memory, space->tiling.cells, sizeof *lattice->whole_groups);
    if (!lattice->blank || !lattice->border || !lattice->inner_offsets || !lattice->inner_hops ||
        !lattice->whole_edges || !lattice->whole_groups)
        return false;
    describe_whole_tile(lattice);
    if (!make_outlooks(lattice)) return false;
    const pdevs_component_def *cell = space->spec->cell;
    const pdevs_sim_def *options = &space->block.run->options;
    space->streamlined = lattice->outlooks->hops && cell->internal && cell->reaction && cell->time_advance &&
                         !options->checked && !options->observe;
    return true;
}

void pdevs__around_free(struct lattice *lattice) {
    const pdevs_allocator *memory = lattice->space.memory;
    for (uint32_t i = 0; lattice->outlooks && i < lattice->space.lane_count; i++) {
        pdevs__free(memory, lattice->outlooks[i].visits);
        pdevs__free(memory, lattice->outlooks[i].hops);
        pdevs__free(memory, lattice->outlooks[i].offsets);
        pdevs__free(memory, lattice->outlooks[i].bag.items);
    }
    void *owned[] = {lattice->blank,       lattice->border,       lattice->inner_offsets, lattice->inner_hops,
                     lattice->whole_edges, lattice->whole_groups, lattice->outlooks};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(memory, owned[i]);
}

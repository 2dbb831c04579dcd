#include "engine/multi/lattice.h"

#include "engine/multi/grid_input.h"
#include "engine/multi/grid_neighbours.h"
#include "engine/multi/grid_start.h"
#include "engine/multi/post.h"
#include "engine/multi/states.h"
#include "engine/multi/store.h"

#define FLAT_TILE_SHIFT 10
/* In three dimensions most cells of such a tile would be on its edge. */
#define SOLID_TILE_SHIFT 12
#define MOST_TILE_STATES ((size_t)256 << 10)

/* Whether a cell between `begin` and `end` along the axis of the slabs can reach into one that lies apart. */
static bool within_reach(const struct lattice *lattice, uint64_t begin, uint64_t end, const pdevs_box *slab) {
    const struct grid *grid = lattice->grid;
    uint32_t axis = lattice->space.tiling.split;
    uint64_t low = slab->origin[axis], high = low + slab->extent[axis];
    uint64_t gap = low >= end ? low - end : begin - high;
    uint64_t gap_round = grid->extent[axis] - gap - (end - begin) - (high - low);
    return gap < grid->reach[axis] || (grid->wrap[axis] && gap_round < grid->reach[axis]);
}

static bool box_within_reach(const struct lattice *lattice, const pdevs_box *box, const pdevs_box *slab) {
    uint32_t axis = lattice->space.tiling.split;
    return within_reach(lattice, box->origin[axis], box->origin[axis] + box->extent[axis], slab);
}

static size_t describe(struct space *space, struct tile *tile) {
    const struct lattice *lattice = lattice_of(space);
    for (size_t i = 0; !tile->foreign && i < space->peers.count; i++)
        tile->frontier |= box_within_reach(lattice, &tile->box, &lattice->slabs[i]);
    return space->tiling.cells * lattice->grid->state_size;
}

static size_t readers(const struct space *space, const struct tile *tile, uint32_t cell, uint32_t *ranks) {
    uint32_t at[3];
    position_in_tile(&space->tiling, cell, at);
    uint64_t along = tile->box.origin[space->tiling.split] + at[space->tiling.split];
    size_t count = 0;
    for (size_t i = 0; i < space->peers.count; i++)
        if (within_reach(lattice_of(space), along, along + 1, &lattice_of(space)->slabs[i]))
            ranks[count++] = space->peers.items[i];
    return count;
}

static const struct topology_ops lattice_topology = {
    .describe = describe,
    .furnish = pdevs__around_furnish,
    .admit_input = pdevs__cells_admit_input,
    .input_of = pdevs__cells_input_of,
    .look_around = pdevs__look_around,
    .fetch_around = pdevs__fetch_around,
    .readers = readers,
    .component = {.state = pdevs__tiled_state,
                  .elapsed = pdevs__tiled_elapsed,
                  .propose = pdevs__tiled_propose,
                  .state_in_slot = pdevs__around_state,
                  .propose_to_slot = pdevs__around_propose},
};

static bool find_peers(struct lattice *lattice) {
    struct space *space = &lattice->space;
    const struct run *run = space->block.run;
    lattice->slabs = pdevs__alloc(space->memory, run->ranks, sizeof *lattice->slabs);
    if (!lattice->slabs) return false;
    for (uint32_t rank = 0; space->block.local.extent[0] && rank < run->ranks; rank++) {
        pdevs_box slab = pdevs__tiling_slab(&space->tiling, rank);
        if (rank == run->rank || !slab.extent[0] || !box_within_reach(lattice, &space->block.local, &slab))
            continue;
        lattice->slabs[space->peers.count] = slab;
        if (!VECTOR_PUSH(space->memory, &space->peers, rank)) return false;
    }
    return true;
}

static void destroy(struct block *block) {
    struct lattice *lattice = lattice_of(space_of(block));
    const pdevs_allocator *memory = block->run->memory;
    pdevs__around_free(lattice);
    pdevs__store_free(&lattice->space);
    void *owned[] = {lattice->slabs, lattice->located.items, lattice->hearings.items, lattice};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(memory, owned[i]);
}

static uint32_t tile_shift_for(const struct grid *grid) {
    uint32_t shift = grid->dimensions == 3 ? SOLID_TILE_SHIFT : FLAT_TILE_SHIFT;
    while (shift && grid->state_size << shift > MOST_TILE_STATES) shift--;
    return shift;
}

struct block *pdevs__lattice_create(struct run *run, pdevs_id node) {
    static const struct block_ops ops = SPACE_BLOCK_OPS(destroy, pdevs__cells_start);
    struct lattice *lattice = pdevs__alloc(run->memory, 1, sizeof *lattice);
    if (lattice) {
        lattice->space.block.ops = &ops;
        lattice->space.topology = &lattice_topology;
        lattice->grid = type_of(run->model, node)->grid;
        if (pdevs__store_init(&lattice->space, run, node, tile_shift_for(lattice->grid)) &&
            pdevs__around_init(lattice) && find_peers(lattice))
            return &lattice->space.block;
        destroy(&lattice->space.block);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}

#include "engine/multi/grid_input.h"

#include "base/sort.h"
#include "engine/multi/store.h"
#include "engine/multi/visit.h"

/* Beyond so many new tiles it is worth a look at the memory limits. */
#define MANY_TILES 4096
#define ANY_TILE UINT64_MAX

static bool mark_hearing(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    (void)worker;
    const struct space *space = user;
    FOR_ROWS(y, z, part) {
        uint32_t first = cell_in_tile(&space->tiling, part->origin[0], y, z);
        for (uint32_t cell = first; cell < first + part->extent[0]; cell++) {
            tile->words[cell / WORD_CELLS].hearing |= bit_of(cell);
            enlist(tile, cell / WORD_CELLS);
        }
    }
    return true;
}

static bool note_tiles(struct lattice *lattice, const pdevs_box *box, size_t message) {
    const struct tiling *tiling = &lattice->space.tiling;
    pdevs_box cover = pdevs__tiling_cover(tiling, box);
    for (uint64_t n = 0; n < box_volume(&cover); n++) {
        struct hearing hearing = {pdevs__tiling_key(tiling, &cover, n), message};
        if (!VECTOR_PUSH(lattice->space.memory, &lattice->hearings, hearing)) return false;
    }
    return true;
}

/* Returns how many cells of this rank's the box holds. */
static size_t admit_box(struct space *space, const pdevs_box *box) {
    /* With no external function only imminent cells take input, and they are stored. */
    if (!space->spec->cell->external) {
        pdevs__visit_stored(space, box, mark_hearing, space);
        return 1;
    }
    uint64_t tiles = pdevs__count_tiles(space, box);
    if (tiles > space->tile_count + MANY_TILES &&
        !pdevs__tiles_fit(space, tiles, "its input needs every cell that it is for stored"))
        return 0;
    pdevs__visit_box(space, box, mark_hearing, space);
    return box_volume(box);
}

static bool by_key(const void *a, const void *b) {
    return ((const struct hearing *)a)->key < ((const struct hearing *)b)->key;
}

static bool admit_located(struct lattice *lattice, size_t *count) {
    struct space *space = &lattice->space;
    lattice->hearings.count = 0;
    if (!VECTOR_RESERVE(space->memory, &lattice->located, space->input.count)) return false;
    for (size_t i = 0; i < space->input.count; i++) {
        pdevs_box wanted, *box = &lattice->located.items[i];
        if (!pdevs__cells_locate(space->spec, &space->input.messages[i], &wanted) ||
            !pdevs__box_intersect(&wanted, &space->block.local, box))
            continue;
        size_t admitted = admit_box(space, box);
        *count += admitted;
        /* A box of more tiles than are stored is noted once, for all of them. */
        bool vast = pdevs__count_tiles(space, box) > space->tile_count;
        if (admitted && !(vast ? VECTOR_PUSH(space->memory, &lattice->hearings, (struct hearing){ANY_TILE, i})
                               : note_tiles(lattice, box, i)))
            return false;
    }
    return pdevs__sort(space->memory, &space->block.run->workers->scratch, lattice->hearings.items,
                       lattice->hearings.count, sizeof(struct hearing), by_key);
}

size_t pdevs__cells_admit_input(struct space *space) {
    if (!takes_input(space->spec->cell) || !space->block.local.extent[0]) return 0;
    if (!space->spec->locate) return admit_box(space, &space->block.local);
    size_t count = 0;
    if (!admit_located(lattice_of(space), &count)) {
        lattice_of(space)->hearings.count = 0;
        pdevs__fault_memory(space->block.run->workers);
    }
    return count;
}

static size_t first_hearing(const struct lattice *lattice, uint64_t key) {
    size_t low = 0, high = lattice->hearings.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (lattice->hearings.items[middle].key < key) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static size_t message_at(const struct lattice *lattice, size_t at, uint64_t key) {
    bool there = at < lattice->hearings.count && lattice->hearings.items[at].key == key;
    return there ? lattice->hearings.items[at].message : SIZE_MAX;
}

static bool holds(const pdevs_box *box, const struct tile_call *call) {
    uint32_t at[3];
    position_in_tile(&call->lane->space->tiling, call->cell, at);
    for (size_t axis = 0; axis < 3; axis++)
        if (call->tile->box.origin[axis] + at[axis] - box->origin[axis] >= box->extent[axis]) return false;
    return true;
}

pdevs_bag pdevs__cells_input_of(struct tile_call *call) {
    const struct space *space = call->lane->space;
    if (!space->spec->locate) return space->input;
    const struct lattice *lattice = lattice_of(space);
    struct outlook *outlook = outlook_of(call);
    uint64_t key = call->tile->key;
    size_t own = first_hearing(lattice, key), any = first_hearing(lattice, ANY_TILE);
    outlook->bag.count = 0;
    for (;;) {
        size_t next_own = message_at(lattice, own, key), next_any = message_at(lattice, any, ANY_TILE);
        size_t message = next_own < next_any ? next_own : next_any;
        if (message == SIZE_MAX) return (pdevs_bag){outlook->bag.items, outlook->bag.count};
        ++*(next_own < next_any ? &own : &any);
        if (holds(&lattice->located.items[message], call) &&
            !VECTOR_PUSH(space->memory, &outlook->bag, space->input.messages[message]))
            pdevs__fault_memory(call->base.call.worker);
    }
}

#include "engine/multi/grid_start.h"

#include "engine/multi/exchange.h"
#include "engine/multi/grid_neighbours.h"
#include "engine/multi/lane.h"
#include "engine/multi/step.h"
#include "engine/multi/store.h"
#include "engine/multi/visit.h"

/* The tiles that a trial of a vast region generates between two looks at the memory limits. */
#define TRIAL_TILES 4096

static const char too_many[] = "it starts with many cells that are not in the default state";

struct painting {
    struct space *space;
    const struct region *region;
    bool trial;          /* only count the tiles that would stay */
    atomic_size_t taken; /* relaxed: read after the phase */
};

static bool is_default(const struct space *space, const void *state) {
    return !memcmp(state, space->blank, space->spec->largest_state);
}

static bool paint(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    (void)worker;
    struct painting *painting = user;
    const struct space *space = painting->space;
    uint64_t x = part->origin[0];
    FOR_ROWS(y, z, part) {
        pdevs__region_row(space->spec->grid, painting->region, x, y, z, part->extent[0],
                          state_of(space, tile, cell_in_tile(&space->tiling, x, y, z)));
    }
    if (pdevs__tile_is_blank(space, tile)) return false;
    if (painting->trial) atomic_fetch_add_explicit(&painting->taken, 1, memory_order_relaxed);
    return !painting->trial;
}

/* A function may leave most of its region in the default state. If the whole would not fit, this finds out
 * how much does not stay so, without keeping it. Regions are pure, so painting twice does no harm. */
static bool trial_fits(struct space *space, const struct region *region) {
    struct painting trial = {space, region, true, 0};
    const struct tiling *tiling = &space->tiling;
    pdevs_box local, part;
    pdevs__box_intersect(&region->box, &space->block.local, &local);
    pdevs_box cover = pdevs__tiling_cover(tiling, &local);
    for (uint64_t n = 0, run; n < box_volume(&cover); n += run) {
        run = cover.extent[0] - n % cover.extent[0];
        if (run > TRIAL_TILES) run = TRIAL_TILES;
        pdevs_box strip = pdevs__tiling_box(tiling, pdevs__tiling_key(tiling, &cover, n));
        strip.extent[0] = run << tiling->shift[0];
        pdevs__box_intersect(&strip, &local, &part);
        size_t before = trial.taken;
        pdevs__visit_box(space, &part, paint, &trial);
        if (run_failed(space->block.run) ||
            (trial.taken > before && !pdevs__tiles_fit(space, trial.taken, too_many)))
            return false;
    }
    return true;
}

static bool region_fits(struct space *space, const struct region *region) {
    uint64_t tiles = pdevs__count_tiles(space, &region->box);
    if (tiles < TRIAL_TILES || pdevs__memory_fits(tiles, pdevs__tile_size(space))) return true;
    return region->state ? pdevs__tiles_fit(space, tiles, too_many) : trial_fits(space, region);
}

static bool paint_regions(struct space *space) {
    const struct grid *grid = space->spec->grid;
    for (size_t i = 0; i < grid->regions.count; i++) {
        const struct region *region = &grid->regions.items[i];
        struct painting painting = {space, region, false, 0};
        if (region->state && is_default(space, region->state)) {
            pdevs__visit_stored(space, &region->box, paint, &painting);
        } else if (region_fits(space, region)) {
            pdevs__visit_box(space, &region->box, paint, &painting);
        } else {
            return false;
        }
    }
    return true;
}

static bool mark_changed(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    (void)part;
    const struct space *space = user;
    for (uint32_t word = 0; word < space->word_count; word++) {
        uint64_t changed = 0;
        FOR_BITS(bit, tile->words[word].cells) {
            if (!is_default(space, state_of(space, tile, word * WORD_CELLS + bit))) changed |= bit_of(bit);
        }
        pdevs__mark_due(tile, worker, word, changed);
    }
    tile_rest(tile);
    return true;
}

static bool sees_change(struct tile_call *call) {
    const struct space *space = call->lane->space;
    if (call->tile->words[call->cell / WORD_CELLS].edge & bit_of(call->cell)) pdevs__look_around(call);
    for (size_t slot = 0; slot < space->spec->offset_count[INFLUENCERS]; slot++)
        if (!is_default(space, pdevs__around_state(&call->base, slot))) return true;
    return false;
}

static bool mark_onlookers(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    (void)part;
    const struct space *space = user;
    struct tile_call *call = pdevs__lane_call(tile, worker, STAGE_START);
    for (uint32_t word = 0; word < space->word_count; word++) {
        uint64_t onlookers = 0;
        FOR_BITS(bit, tile->words[word].cells & ~tile->words[word].due) {
            call->cell = word * WORD_CELLS + (uint32_t)bit;
            if (sees_change(call)) onlookers |= bit_of(bit);
        }
        pdevs__mark_due(tile, worker, word, onlookers);
    }
    tile_rest(tile);
    return true;
}

static bool store_box(struct space *space, const pdevs_box *box) {
    pdevs_box local;
    if (!pdevs__box_intersect(box, &space->block.local, &local)) return true;
    pdevs_box cover = pdevs__tiling_cover(&space->tiling, &local);
    if (box_volume(&cover) >= TRIAL_TILES &&
        !pdevs__tiles_fit(space, box_volume(&cover),
                          "it must ask the cells that see another state than the default"))
        return false;
    for (uint64_t n = 0; n < box_volume(&cover); n++)
        if (!pdevs__tile_obtain(space, pdevs__tiling_key(&space->tiling, &cover, n))) return false;
    return true;
}

/* Stores the cells within reach of a box. Along each axis they may come round from either end. */
static bool store_around(struct space *space, const pdevs_box *box) {
    const struct grid *grid = space->spec->grid;
    for (uint32_t image = 0; image < 27; image++) {
        pdevs_box near;
        bool exists = true;
        for (uint32_t axis = 0, turns = image; exists && axis < 3; axis++, turns /= 3) {
            int64_t extent = (int64_t)grid->extent[axis], shift = ((int64_t)(turns % 3) - 1) * extent;
            int64_t low = (int64_t)box->origin[axis] + shift - grid->reach[axis];
            int64_t high = low + (int64_t)box->extent[axis] + 2 * (int64_t)grid->reach[axis];
            exists = (!shift || grid->wrap[axis]) && high > 0 && low < extent;
            near.origin[axis] = low > 0 ? (uint64_t)low : 0;
            near.extent[axis] = (uint64_t)high - near.origin[axis];
        }
        if (exists && !store_box(space, &near)) return false;
    }
    return true;
}

static bool store_along_border(struct space *space) {
    const struct grid *grid = space->spec->grid;
    for (size_t side = 0; side < 6 && !is_default(space, grid->border_state); side++) {
        size_t axis = side / 2;
        pdevs_box rim = {.extent = {grid->extent[0], grid->extent[1], grid->extent[2]}};
        if (grid->reach[axis] < rim.extent[axis]) rim.extent[axis] = grid->reach[axis];
        if (side % 2) rim.origin[axis] = grid->extent[axis] - rim.extent[axis];
        if (!grid->wrap[axis] && !store_box(space, &rim)) return false;
    }
    return true;
}

/* A time advance that reads influencers may wake a cell in the default state. */
static void wake_onlookers(struct space *space) {
    tile_vector sources = {0};
    bool ok = true;
    for (size_t i = 0; ok && i <= space->slot_mask; i++)
        if (space->slots[i].tile) ok = VECTOR_PUSH(space->memory, &sources, space->slots[i].tile);
    if (!ok) pdevs__fault_memory(space->block.run->workers);
    for (size_t i = 0; ok && i < sources.count; i++) ok = store_around(space, &sources.items[i]->box);
    pdevs__free(space->memory, sources.items);
    if (ok && store_along_border(space))
        pdevs__visit_stored(space, &space->block.local, mark_onlookers, space);
}

/* A guess, so that in a dense space each tile is first touched by the worker that keeps it. */
static void expect_activity(struct space *space, bool restless) {
    const struct grid *grid = space->spec->grid;
    uint64_t all = pdevs__count_tiles(space, &space->block.local), tiles = restless ? all : 0;
    for (size_t i = 0; i < grid->regions.count && tiles < all; i++)
        tiles += pdevs__count_tiles(space, &grid->regions.items[i].box);
    pdevs__tiling_fit_patches(&space->tiling, tiles < all ? tiles : all);
}

void pdevs__cells_start(struct block *block) {
    struct space *space = space_of(block);
    bool restless = pdevs__cells_are_restless(block->run->workers, space->spec);
    expect_activity(space, restless);
    bool painted =
        (!restless || pdevs__tiles_fit(space, pdevs__count_tiles(space, &block->local),
                                       "its default state is not passive, so all its cells are stored")) &&
        paint_regions(space);
    if (restless) {
        if (painted) pdevs__visit_box(space, &block->local, pdevs__mark_all, NULL);
    } else {
        if (painted) pdevs__visit_stored(space, &block->local, mark_changed, space);
        if (space->spec->reads_influencers) pdevs__exchange_news(space);
        if (space->spec->reads_influencers && painted) wake_onlookers(space);
    }
    pdevs__tiled_restart(space);
}

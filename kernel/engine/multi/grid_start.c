#include "engine/multi/grid_start.h"

#include "engine/multi/exchange.h"
#include "engine/multi/for_each_tile.h"
#include "engine/multi/grid_neighbours.h"
#include "engine/multi/group64.h"
#include "engine/multi/shard.h"
#include "engine/multi/step.h"
#include "engine/multi/store.h"

/* The tiles that a trial of a vast region generates between two looks at the memory limits. */
#define TRIAL_TILES 4096

static const char too_many[] = "it starts with many cells that are not in the default state";
static const char too_many_onlookers[] = "it must ask the cells that see another state than the default";

struct painting {
    struct multi_engine *engine;
    const struct region *region;
    bool trial;          /* only count the tiles that would stay */
    atomic_size_t taken; /* relaxed: read after the phase */
};

static bool is_default(const struct multi_engine *engine, const void *state) {
    return !memcmp(state, engine->default_states, engine->spec->largest_state);
}

static bool paint(void *user, struct worker *worker, struct multi_tile *tile, const pdevs_box *part) {
    (void)worker;
    struct painting *painting = user;
    const struct multi_engine *engine = painting->engine;
    uint64_t x = part->origin[0];
    FOR_ROWS(y, z, part) {
        pdevs__region_row(engine->spec->grid, painting->region, x, y, z, part->extent[0],
                          state_of(engine, tile, cell_in_tile(&engine->tiling, x, y, z)));
    }
    if (pdevs__multi_tile_holds_default(engine, tile)) return false;
    if (painting->trial) atomic_fetch_add_explicit(&painting->taken, 1, memory_order_relaxed);
    return !painting->trial;
}

/* A function may leave most of its region in the default state. If the whole would not fit, this finds out
 * how much does not stay so, without keeping it. Regions are pure, so painting twice does no harm. */
static bool trial_fits(struct multi_engine *engine, const struct region *region) {
    struct painting trial = {engine, region, true, 0};
    const struct tiling *tiling = &engine->tiling;
    pdevs_box local, part;
    pdevs__box_intersect(&region->box, &engine->composite.local, &local);
    struct tile_range range = pdevs__tile_range(&local, tiling->shift);
    for (uint64_t n = 0, run; n < range.count; n += run) {
        run = range.places.extent[0] - n % range.places.extent[0];
        if (run > TRIAL_TILES) run = TRIAL_TILES;
        pdevs_box strip = pdevs__tiling_box(tiling, pdevs__tiling_key(tiling, &range, n));
        strip.extent[0] = run << tiling->shift[0];
        pdevs__box_intersect(&strip, &local, &part);
        size_t before = trial.taken;
        pdevs__for_each_tile(engine, &part, paint, &trial);
        if (run_failed(engine->composite.run) ||
            (trial.taken > before && !pdevs__multi_engine_tiles_fit(engine, trial.taken, too_many)))
            return false;
    }
    return true;
}

static bool region_fits(struct multi_engine *engine, const struct region *region) {
    uint64_t tiles = pdevs__multi_engine_count_tiles(engine, &region->box);
    if (tiles < TRIAL_TILES || pdevs__memory_fits(tiles, pdevs__multi_tile_size(engine))) return true;
    return region->state ? pdevs__multi_engine_tiles_fit(engine, tiles, too_many)
                         : trial_fits(engine, region);
}

static bool paint_regions(struct multi_engine *engine) {
    const struct grid *grid = engine->spec->grid;
    for (size_t i = 0; i < grid->regions.count; i++) {
        const struct region *region = &grid->regions.items[i];
        struct painting painting = {engine, region, false, 0};
        if (region->state && is_default(engine, region->state)) {
            pdevs__for_each_stored_tile(engine, &region->box, paint, &painting);
        } else if (region_fits(engine, region)) {
            pdevs__for_each_tile(engine, &region->box, paint, &painting);
        } else {
            return false;
        }
    }
    return true;
}

static bool wake_changed(void *user, struct worker *worker, struct multi_tile *tile, const pdevs_box *part) {
    (void)part;
    const struct multi_engine *engine = user;
    for (uint32_t group = 0; group < engine->group_count; group++) {
        uint64_t changed = 0;
        FOR_BITS(bit, tile->groups[group].cells) {
            if (!is_default(engine, state_of(engine, tile, group * GROUP_CELLS + bit)))
                changed |= bit_of(bit);
        }
        pdevs__multi_tile_wake(tile, worker, group, changed);
    }
    tile_note_passive(tile);
    return true;
}

static bool sees_change(struct tile_call *call) {
    const struct multi_engine *engine = call->shard->engine;
    if (call->tile->groups[call->cell / GROUP_CELLS].edge & bit_of(call->cell))
        pdevs__grid_topology_neighbour_offsets(call);
    for (size_t slot = 0; slot < engine->spec->offset_count[INFLUENCERS]; slot++)
        if (!is_default(engine, pdevs__grid_topology_state(&call->base, slot))) return true;
    return false;
}

static uint64_t onlookers_among(struct tile_call *call, uint32_t group, uint64_t cells) {
    uint64_t onlookers = 0;
    FOR_BITS(bit, cells) {
        call->cell = group * GROUP_CELLS + (uint32_t)bit;
        if (sees_change(call)) onlookers |= bit_of(bit);
    }
    return onlookers;
}

static bool wake_tile_onlookers(void *user, struct worker *worker, struct multi_tile *tile,
                                const pdevs_box *part) {
    (void)part;
    const struct multi_engine *engine = user;
    struct tile_call *call = pdevs__multi_shard_call(tile, worker, STAGE_START);
    for (uint32_t group = 0; group < engine->group_count; group++) {
        uint64_t asleep = tile->groups[group].cells & ~tile->groups[group].due;
        pdevs__multi_tile_wake(tile, worker, group, onlookers_among(call, group, asleep));
    }
    tile_note_passive(tile);
    return true;
}

static bool store_box(struct multi_engine *engine, const pdevs_box *box) {
    pdevs_box local;
    if (!pdevs__box_intersect(box, &engine->composite.local, &local)) return true;
    struct tile_range range = pdevs__tile_range(&local, engine->tiling.shift);
    if (range.count >= TRIAL_TILES && !pdevs__multi_engine_tiles_fit(engine, range.count, too_many_onlookers))
        return false;
    for (uint64_t n = 0; n < range.count; n++)
        if (!pdevs__multi_tile_get(engine, pdevs__tiling_key(&engine->tiling, &range, n))) return false;
    return true;
}

/* Stores the cells within reach of a box. Along each axis they may come round from either end. */
static bool store_around(struct multi_engine *engine, const pdevs_box *box) {
    const struct grid *grid = engine->spec->grid;
    for (uint32_t image = 0; image < 27; image++) {
        pdevs_box near;
        bool exists = true;
        for (uint32_t axis = 0, rest = image; exists && axis < 3; axis++, rest /= 3) {
            int64_t extent = (int64_t)grid->extent[axis], shift = ((int64_t)(rest % 3) - 1) * extent;
            int64_t low = (int64_t)box->origin[axis] + shift - grid->reach[axis];
            int64_t high = low + (int64_t)box->extent[axis] + 2 * (int64_t)grid->reach[axis];
            exists = (!shift || grid->wrap[axis]) && high > 0 && low < extent;
            near.origin[axis] = low > 0 ? (uint64_t)low : 0;
            near.extent[axis] = (uint64_t)high - near.origin[axis];
        }
        if (exists && !store_box(engine, &near)) return false;
    }
    return true;
}

/* Takes the time advances of the cells that see the border, in a tile that was not stored. Returns whether
 * any is scheduled. If none is, or in a trial, the tile goes again. */
static bool ask_rim_tile(struct multi_engine *engine, struct multi_tile *tile, bool trial) {
    struct worker *worker = engine->composite.run->workers;
    struct counts counts = worker->counts;
    struct tile_call *call = pdevs__multi_shard_call(tile, worker, STAGE_START);
    uint64_t scheduled = 0;
    for (uint32_t group = 0; group < engine->group_count && !(trial && scheduled); group++) {
        tile->groups[group].due =
            onlookers_among(call, group, tile->groups[group].cells & tile->groups[group].edge);
        pdevs__group64_advance(call, group, STAGE_START);
        scheduled |= tile->groups[group].scheduled;
        if (!trial) pdevs__multi_shard_announce(tile, worker, group, tile->groups[group].scheduled);
    }
    if (trial) worker->counts = counts;
    if (scheduled && !trial) {
        pdevs__multi_shard_schedule(tile);
    } else {
        pdevs__multi_tile_release(engine, tile);
    }
    return scheduled;
}

/* False, with a fault, when out of memory. */
static bool ask_rim(struct multi_engine *engine, const struct rim *rim, bool trial) {
    uint64_t needed = engine->tiles.count;
    for (uint64_t n = 0; n < rim->count; n++) {
        uint64_t at[3];
        pdevs__rim_place(rim, n, at);
        uint64_t key = cell_index(engine->tiling.tiles, at[0], at[1], at[2]);
        if (find_tile(engine, key)) continue;
        struct multi_tile *tile = pdevs__multi_tile_get(engine, key);
        if (!tile) return false;
        if (ask_rim_tile(engine, tile, trial) && ++needed % TRIAL_TILES == 0 &&
            !pdevs__multi_engine_tiles_fit(engine, needed, too_many_onlookers))
            return false;
    }
    return true;
}

static void ask_along_border(struct multi_engine *engine) {
    const struct grid *grid = engine->spec->grid;
    if (is_default(engine, grid->border_state)) return;
    struct rim rim = pdevs__grid_rim(grid, &engine->composite.local, engine->tiling.shift);
    if (pdevs__memory_fits(engine->tiles.count + rim.count, pdevs__multi_tile_size(engine)) ||
        ask_rim(engine, &rim, true))
        ask_rim(engine, &rim, false);
}

/* A time advance that reads influencers may wake a cell in the default state. */
static void wake_onlookers(struct multi_engine *engine) {
    tile_vector sources = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < engine->tiles.capacity; i++)
        if (engine->tiles.entries[i].value)
            ok = VECTOR_PUSH(engine->memory, &sources, engine->tiles.entries[i].value);
    if (!ok) pdevs__fault_memory(engine->composite.run->workers);
    for (size_t i = 0; ok && i < sources.count; i++) ok = store_around(engine, &sources.items[i]->box);
    pdevs__free(engine->memory, sources.items);
    if (!ok) return;
    pdevs__for_each_stored_tile(engine, &engine->composite.local, wake_tile_onlookers, engine);
    ask_along_border(engine);
}

/* A guess, so that in a dense space each tile is first touched by the worker that keeps it. */
static void expect_activity(struct multi_engine *engine, bool restless) {
    const struct grid *grid = engine->spec->grid;
    uint64_t all = pdevs__multi_engine_count_tiles(engine, &engine->composite.local),
             tiles = restless ? all : 0;
    for (size_t i = 0; i < grid->regions.count && tiles < all; i++)
        tiles += pdevs__multi_engine_count_tiles(engine, &grid->regions.items[i].box);
    pdevs__tiling_fit_groups(&engine->tiling, tiles < all ? tiles : all);
}

void pdevs__grid_topology_start(struct composite *composite) {
    struct multi_engine *engine = engine_of(composite);
    bool restless = pdevs__cells_are_restless(composite->run->workers, engine->spec);
    expect_activity(engine, restless);
    bool painted = (!restless || pdevs__multi_engine_tiles_fit(
                                     engine, pdevs__multi_engine_count_tiles(engine, &composite->local),
                                     "its default state is not passive, so all its cells are stored")) &&
                   paint_regions(engine);
    if (restless) {
        if (painted) pdevs__for_each_tile(engine, &composite->local, pdevs__multi_tile_wake_all, NULL);
    } else {
        if (painted) pdevs__for_each_stored_tile(engine, &composite->local, wake_changed, engine);
        if (engine->spec->reads_influencers) pdevs__multi_engine_exchange_halo(engine);
        if (engine->spec->reads_influencers && painted) wake_onlookers(engine);
    }
    pdevs__multi_engine_restart(engine);
}

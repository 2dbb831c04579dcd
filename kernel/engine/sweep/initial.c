/* The states that a space starts from, and the cells that are due at first. */
#include "base/hash.h"
#include "base/sort.h"
#include "engine/sweep/engine.h"

/* A larger region is left to a forecast of its own. */
#define SMALL_REGION_BYTES ((size_t)64 << 20)

#define SMALL_GRID_CELLS 8192
#define SAMPLES 64

static bool erases(const struct sweep_spec *spec, const struct region *region) {
    return region->state && pdevs__sweep_states_are_default(spec, region->state, 1);
}

/* A restored run never calls `generate`, whose input may be gone. */
static bool sets_cell(const struct run *run, const struct sweep_spec *spec, const uint64_t at[3],
                      void *state) {
    const pdevs_box cell = {{at[0], at[1], at[2]}, {1, 1, 1}};
    for (size_t i = spec->grid->regions.count; i--;) {
        const struct region *region = &spec->grid->regions.items[i];
        pdevs_box common;
        if (!pdevs__box_intersect(&region->box, &cell, &common)) continue;
        if (run->restored && !region->state) return true;
        pdevs__region_row(spec->grid, region, at[0], at[1], at[2], 1, state);
        return !pdevs__sweep_states_are_default(spec, state, 1);
    }
    return false;
}

bool pdevs__sweep_starts_full(struct run *run, const struct sweep_spec *spec) {
    const struct grid *grid = spec->grid;
    const uint64_t cells = cell_count(grid->extent);
    double covered = 0;
    if (spec->def.restless) return true;
    for (size_t i = 0; i < grid->regions.count; i++)
        covered += (double)box_volume(&grid->regions.items[i].box);
    if (cells <= SMALL_GRID_CELLS || 2 * covered < (double)cells) return false;
    void *state = pdevs__alloc_raw(run->memory, 1, grid->state_size);
    if (!state) pdevs__fault_memory(run->workers);
    unsigned set = 0;
    for (uint64_t i = 0; state && i < SAMPLES; i++) {
        uint64_t at[3];
        cell_position(grid->extent, pdevs__hash_of(&i, sizeof i) % cells, at);
        set += sets_cell(run, spec, at, state);
    }
    pdevs__free(run->memory, state);
    return set >= SAMPLES / 5;
}

/* The tiles of a small region, and none for any other. */
static struct tile_range small_range(const struct sweep_engine *engine, const struct region *region) {
    pdevs_box own;
    if (erases(engine->spec, region) || !pdevs__box_intersect(&region->box, &engine->composite.local, &own)) {
        return (struct tile_range){0};
    }
    struct tile_range range = tiles_of_box(&engine->layout, &own);
    return range.count <= SMALL_REGION_BYTES / engine->layout.tile_bytes ? range : (struct tile_range){0};
}

struct need {
    uint64_t key, bytes;
};

/* The greatest need of each tile comes first. */
static bool need_precedes(const void *first, const void *second) {
    const struct need *a = first, *b = second;
    return a->key != b->key ? a->key < b->key : a->bytes > b->bytes;
}

/* Regions may share tiles, or set little of them, so the sum of their tiles, `most`, is only a bound. */
static bool distinct_tiles_fit(struct sweep_engine *engine, size_t most) {
    const struct grid *grid = engine->spec->grid;
    struct run *run = engine->composite.run;
    struct need *needs = pdevs__alloc_raw(run->memory, most, sizeof *needs);
    size_t count = 0;
    for (size_t i = 0; needs && i < grid->regions.count; i++) {
        struct tile_range range = small_range(engine, &grid->regions.items[i]);
        for (uint64_t n = 0; n < range.count; n++) {
            uint64_t place[3];
            tile_range_place(&range, n, place);
            needs[count++] =
                (struct need){tile_key(&engine->layout, place),
                              pdevs__sweep_engine_region_needs(engine, &grid->regions.items[i], place)};
        }
    }
    bool sorted = needs && pdevs__sort(run->memory, &run->workers[0].scratch, needs, count, sizeof *needs,
                                       need_precedes);
    double bytes = 0;
    for (size_t i = 0; sorted && i < count; i++)
        if (i == 0 || needs[i].key != needs[i - 1].key) bytes += (double)needs[i].bytes;
    pdevs__free(run->memory, needs);
    if (!sorted) pdevs__fault_memory(&run->workers[0]);
    return sorted && pdevs__sweep_engine_bytes_fit(engine, bytes);
}

/* Applies a region of the default state to just the tiles that exist. They are listed first, since an edit
 * changes the table. */
static void erase_stored(struct sweep_engine *engine, const struct region *region) {
    struct run *run = engine->composite.run;
    pdevs_box *parts = pdevs__alloc_raw(run->memory, engine->tiles.table.count, sizeof *parts);
    size_t count = 0;
    if (!parts) pdevs__fault_memory(&run->workers[0]);
    for (size_t entry = 0; parts && entry < engine->tiles.table.capacity; entry++) {
        const struct sweep_tile *tile = engine->tiles.table.entries[entry].value;
        if (!tile || tile->holds_default) continue;
        pdevs_box box = box_of_bounds(&engine->layout, tile->place, &tile->stored);
        count += pdevs__box_intersect(&box, &region->box, &parts[count]);
    }
    for (size_t i = 0; i < count; i++) pdevs__sweep_engine_apply_region(engine, region, &parts[i]);
    pdevs__free(run->memory, parts);
}

void pdevs__sweep_engine_apply_regions(struct sweep_engine *engine) {
    const struct grid *grid = engine->spec->grid;
    size_t most = 0;
    if (!engine->composite.local.extent[0]) return;
    for (size_t i = 0; i < grid->regions.count; i++)
        most += small_range(engine, &grid->regions.items[i]).count;
    if (!pdevs__memory_fits(most, engine->layout.tile_bytes) && !distinct_tiles_fit(engine, most)) return;
    for (size_t i = 0; i < grid->regions.count && !run_failed(engine->composite.run); i++) {
        const struct region *region = &grid->regions.items[i];
        if (erases(engine->spec, region) &&
            tiles_of_box(&engine->layout, &region->box).count > engine->tiles.table.count) {
            erase_stored(engine, region);
        } else {
            pdevs__sweep_engine_apply_region(engine, region, &region->box);
        }
    }
}

static bool border_is_felt(const struct sweep_spec *spec) {
    const char *border = spec->grid->border_state;
    const char *usual = spec->grid->default_state;
    for (size_t i = 0; i < spec->def.field_count; i++) {
        const pdevs_field_def *field = &spec->def.fields[i];
        if (field->shared && memcmp(border + field->offset, usual + field->offset, field->size) != 0)
            return true;
    }
    return false;
}

void pdevs__sweep_engine_wake_defaults(struct sweep_engine *engine) {
    if (engine->spec->def.restless) {
        pdevs__sweep_engine_wake_all(engine);
    } else if (border_is_felt(engine->spec)) {
        engine->rim =
            pdevs__grid_rim(engine->spec->grid, &engine->composite.local, engine->layout.partition.shift);
    }
}

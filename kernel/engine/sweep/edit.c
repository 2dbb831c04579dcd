/* Reading and changing a box of cells outside a pass: regions, inputs and the host's views. */
#include "engine/sweep/space.h"
#include "run/peers.h"

/* An edit adds its tiles in rounds of so many for each worker, and drops those that stay blank in between. */
#define ROUND_TILES 32
#define CELLS_PER_ITEM 64

struct edit;
typedef void edit_fn(const struct edit *edit, struct worker *worker, struct tile *tile,
                     const pdevs_bounds *cells);
/* Changes the state structs of `row`. */
typedef void row_fn(const struct edit *edit, struct worker *worker, const pdevs_box *row,
                    unsigned char *states);

struct edit {
    struct space *space;
    edit_fn *apply; /* NULL only wakes */
    row_fn *apply_row;
    bool reads; /* `apply_row` needs the present states */
    const pdevs_view *view;
    const struct region *region;
    pdevs_bag bag;
    size_t position;
    pdevs_phase phase;
    struct tile_range range;
    uint32_t parts;
    uint64_t skip; /* the tiles of each part that earlier rounds took */
};

static size_t items_in(const pdevs_box *box) {
    return (size_t)(box->extent[0] * box->extent[1] * box->extent[2] / CELLS_PER_ITEM) + 1;
}

/* Each worker has a contiguous part of the range, as it will have in the passes. */
static uint64_t round_of(const struct edit *edit, uint32_t part, uint64_t *end) {
    uint64_t begin = split_point(edit->range.count, edit->parts, part) + edit->skip;
    *end = split_point(edit->range.count, edit->parts, part + 1);
    if (*end > begin + ROUND_TILES) *end = begin + ROUND_TILES;
    return begin;
}

static void edit_tile(const struct edit *edit, struct worker *worker, struct tile *tile,
                      const pdevs_bounds *cells) {
    struct space *space = edit->space;
    if (edit->apply) {
        edit->apply(edit, worker, tile, cells);
        if (tile->blank && !space->spec->def.restless && pdevs__tile_holds_default(space, tile, cells)) {
            pdevs__sweep_note_blank(space, worker, tile);
            return;
        }
        tile->blank = false;
    }
    pdevs__sweep_wake(space, worker, tile, cover_of(&space->layout, cells));
    pdevs__sweep_wake(space, worker, tile, pdevs__sweep_spread(space, worker, tile, cells));
}

static void edit_round(void *argument, struct worker *worker) {
    const struct edit *edit = argument;
    uint64_t end = 0;
    pdevs__sweep_clear_fresh(edit->space, worker);
    for (uint64_t i = round_of(edit, worker->index, &end); i < end; i++) {
        uint64_t place[3];
        pdevs_bounds cells = pdevs__tile_range_at(&edit->space->layout, &edit->range, i, place);
        edit_tile(edit, worker, find_tile(edit->space, place), &cells);
        worker->work += (uint64_t)bounds_length(&cells, 0) * (uint64_t)bounds_length(&cells, 1) *
                        (uint64_t)bounds_length(&cells, 2);
    }
}

static bool claim_round(const struct edit *edit) {
    struct space *space = edit->space;
    for (uint32_t part = 0; part < edit->parts; part++) {
        uint64_t end = 0;
        for (uint64_t i = round_of(edit, part, &end); i < end; i++) {
            uint64_t place[3];
            pdevs__tile_range_at(&space->layout, &edit->range, i, place);
            if (!pdevs__sweep_claim(space, &space->block.run->workers[part], place)) return false;
        }
    }
    return true;
}

bool pdevs__sweep_tiles_fit(const struct space *space, uint64_t tiles) {
    if (pdevs__memory_fits(tiles, space->layout.tile_bytes)) return true;
    pdevs__fault(&space->block.run->workers[0], STAGE_START, space->block.node, PDEVS_NO_INDEX,
                 PDEVS_ERROR_MEMORY, "these cells need about %.0f MB, which cannot fit in memory",
                 (double)tiles * (double)space->layout.tile_bytes / 1e6);
    return false;
}

static bool rest_fits(const struct edit *edit, size_t added) {
    double done = (double)edit->skip * edit->parts;
    double rate = (double)added < done ? (double)added / done : 1;
    return pdevs__sweep_tiles_fit(edit->space, (uint64_t)(rate * (double)edit->range.count));
}

static void run_rounds(struct edit *edit, bool parallel) {
    struct space *space = edit->space;
    size_t had = space->tiles.count;
    size_t forecast_at = had + FORECAST_BYTES / space->layout.tile_bytes;
    for (bool going = true; going && edit->skip * edit->parts < edit->range.count;) {
        going = claim_round(edit);
        if (going) run_phase(space->block.run, parallel, edit->phase, edit_round, edit);
        pdevs__sweep_settle(space, edit->phase);
        edit->skip += ROUND_TILES;
        if (going && space->tiles.count > forecast_at) {
            going = rest_fits(edit, space->tiles.count - had);
            forecast_at = 2 * space->tiles.count;
        }
    }
}

static void run_edit(struct edit *edit, const pdevs_box *box) {
    struct space *space = edit->space;
    struct run *run = space->block.run;
    pdevs_box own;
    if (!space->block.local.extent[0] || !pdevs__box_intersect(box, &space->block.local, &own)) return;
    edit->range = pdevs__tile_range(&space->layout, &own);
    bool parallel =
        edit->range.count > ROUND_TILES
            ? run->worker_count > 1
            : grain_wants_pool(run, &space->edit_grain, edit->range.count > 1 ? items_in(&own) : 1);
    edit->parts = parallel ? run->worker_count : 1;
    run_rounds(edit, parallel);
    grain_done(&space->edit_grain, items_in(&own));
}

static void apply_rows(const struct edit *edit, struct worker *worker, struct tile *tile,
                       const pdevs_bounds *cells) {
    struct space *space = edit->space;
    byte_vector *states = &space->shares[worker->index].row;
    size_t state_size = space->spec->def.state_size;
    if (!VECTOR_RESERVE(worker->run->memory, states, (size_t)space->layout.axes[0].side * state_size)) {
        pdevs__fault_memory(worker);
        return;
    }
    for (int32_t z = cells->low[2]; z < cells->high[2]; z++) {
        for (int32_t y = cells->low[1]; y < cells->high[1]; y++) {
            pdevs_bounds row = {{cells->low[0], y, z}, {cells->high[0], y + 1, z + 1}};
            pdevs_box box = box_of_bounds(&space->layout, tile->place, &row);
            pdevs_view view = packed_view(&box, 0, state_size, states->items);
            if (edit->reads) pdevs__tile_read(space, tile->place, &row, &view);
            edit->apply_row(edit, worker, &box, states->items);
            pdevs__tile_write(space, tile, &row, &view);
        }
    }
}

static void region_row(const struct edit *edit, struct worker *worker, const pdevs_box *row,
                       unsigned char *states) {
    (void)worker;
    pdevs__region_row(edit->space->spec->grid, edit->region, row->origin[0], row->origin[1], row->origin[2],
                      (size_t)row->extent[0], states);
}

void pdevs__sweep_apply_region(struct space *space, const struct region *region, const pdevs_box *part) {
    struct edit edit = {.space = space,
                        .apply = apply_rows,
                        .apply_row = region_row,
                        .region = region,
                        .phase = PDEVS_PHASE_SETUP};
    run_edit(&edit, part);
}

static void message_row(const struct edit *edit, struct worker *worker, const pdevs_box *row,
                        unsigned char *states) {
    const struct sweep_spec *spec = edit->space->spec;
    uint64_t first = cell_index(spec->grid->extent, row->origin[0], row->origin[1], row->origin[2]);
    struct call call;
    pdevs__sweep_call_begin(&call, worker, STAGE_TRANSITION, edit->space->block.node);
    for (size_t i = 0; i < row->extent[0]; i++) {
        sweep_call_external(&call, spec, first + i, states + i * spec->def.state_size, edit->bag,
                            edit->position);
    }
    worker->counts.external += row->extent[0];
}

bool pdevs__sweep_apply_message(struct space *space, pdevs_bag bag, size_t position) {
    struct edit edit = {.space = space,
                        .apply = apply_rows,
                        .apply_row = message_row,
                        .reads = true,
                        .bag = bag,
                        .position = position,
                        .phase = PDEVS_PHASE_TRANSITION};
    pdevs_box box;
    if (!pdevs__sweep_locate(space->spec, &bag.messages[position], &box)) return false;
    run_edit(&edit, &box);
    return true;
}

static void apply_view(const struct edit *edit, struct worker *worker, struct tile *tile,
                       const pdevs_bounds *cells) {
    (void)worker;
    pdevs__tile_write(edit->space, tile, cells, edit->view);
}

void pdevs__sweep_write(struct space *space, const pdevs_view *view) {
    struct edit edit = {.space = space, .apply = apply_view, .view = view, .phase = PDEVS_PHASE_SETUP};
    run_edit(&edit, &view->box);
}

void pdevs__sweep_rouse(struct space *space, const pdevs_box *box) {
    struct edit edit = {.space = space, .phase = PDEVS_PHASE_SETUP};
    run_edit(&edit, box);
}

static void read_part(void *argument, struct worker *worker) {
    const struct edit *edit = argument;
    uint64_t end = split_point(edit->range.count, edit->parts, worker->index + 1);
    for (uint64_t i = split_point(edit->range.count, edit->parts, worker->index); i < end; i++) {
        uint64_t place[3];
        pdevs_bounds cells = pdevs__tile_range_at(&edit->space->layout, &edit->range, i, place);
        pdevs__tile_read(edit->space, place, &cells, edit->view);
    }
}

void pdevs__sweep_read(struct space *space, const pdevs_view *view) {
    struct run *run = space->block.run;
    struct edit edit = {
        .space = space, .view = view, .range = pdevs__tile_range(&space->layout, &view->box), .parts = 1};
    if (edit.range.count > 1 && grain_wants_pool(run, &space->read_grain, items_in(&view->box))) {
        edit.parts = run->worker_count;
        pdevs__phase(run, PDEVS_PHASE_SETUP, read_part, &edit);
    } else {
        read_part(&edit, &run->workers[0]);
    }
    grain_done(&space->read_grain, items_in(&view->box));
}

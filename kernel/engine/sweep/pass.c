/* One pass over the due patches: sharing them out, cutting them into blocks, and acting on the reports. */
#include "engine/sweep/space.h"
#include "run/peers.h"

/* A block's reports are boxes, so a large block hides the quiet cells in its middle. Each tile is therefore
 * stepped in small blocks once in so many passes, and no later block spans the holes that this finds. */
#define SURVEY_INTERVAL 32
#define SURVEY_PATCHES 2

struct pass {
    struct space *space;
    uint32_t number;
    bool stepping;         /* else it runs the output function */
    unsigned parity, turn; /* of what is read */
    enum zone zone;
    uint32_t parts;
    uint64_t weight;
};

/* A worker within a pass. */
struct sweeper {
    struct call call;
    const struct pass *pass;
    struct space *space;
    struct worker *worker;
    pdevs_sweep_fn *callback;
    bool reported;
    pdevs_block block;
    const void *before[PDEVS_MAX_FIELDS];
    void *after[PDEVS_MAX_FIELDS];
};

/* Narrows patches `low` to `high` - 1 along an axis to the slices that are due. */
static ALWAYS_INLINE void trim(const struct axis_layout *axis, uint64_t slices, int32_t *low, int32_t *high) {
    unsigned finer = axis->patch_shift - axis->slice_shift;
    int32_t first = *low << finer;
    slices = slices >> (axis->first_slice + first) & low_bits((unsigned)(*high - *low) << finer);
    *low = (first + __builtin_ctzll(slices)) << axis->slice_shift;
    *high = (first + 64 - __builtin_clzll(slices)) << axis->slice_shift;
}

/* Takes a box of patches out of the set, from its first one as far as it can along each axis in turn. */
static ALWAYS_INLINE pdevs_bounds take_block(const struct layout *layout, struct cover *due, bool survey) {
    unsigned first = (unsigned)__builtin_ctzll(due->patches);
    uint64_t taken = (uint64_t)1 << first;
    pdevs_bounds cells = {{0, 0, 0}, {1, 1, 1}};
    for (int i = 0; i < 3; i++) {
        const struct axis_layout *axis = &layout->axes[i];
        if (i && !axis->shift) continue;
        int32_t low = (int32_t)(first >> axis->bit_shift) & ((1 << axis->patch_bits) - 1);
        int32_t limit = 1 << axis->patch_bits;
        if (survey && limit > low + (i ? 1 : SURVEY_PATCHES)) limit = low + (i ? 1 : SURVEY_PATCHES);
        int32_t high = low + 1;
        for (uint64_t layer = taken; high < limit; high++) {
            layer <<= 1U << axis->bit_shift;
            if (layer & ~due->patches) break;
            taken |= layer;
        }
        trim(axis, due->slices, &low, &high);
        cells.low[i] = low;
        cells.high[i] = high;
    }
    due->patches &= ~taken;
    return cells;
}

static ALWAYS_INLINE void aim_block(struct sweeper *sweeper, const struct tile *tile,
                                    const pdevs_bounds *cells) {
    const struct layout *layout = &sweeper->space->layout;
    pdevs_block *block = &sweeper->block;
    unsigned parity = sweeper->pass->parity;
    size_t element = (size_t)element_at(layout, cells->low);
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        sweeper->before[i] = tile->data + field->start[parity] + element * field->size;
        sweeper->after[i] = tile->data + field->start[!parity] + element * field->size;
    }
    for (int i = 0; i < 3; i++) {
        block->origin[i] = (tile->place[i] << layout->axes[i].shift) + (uint64_t)cells->low[i];
    }
    block->width = bounds_length(cells, 0);
    block->height = bounds_length(cells, 1);
    block->depth = bounds_length(cells, 2);
}

/* Turns a block's report into cells of the tile. A report that strays is cut back to the block. */
static ALWAYS_INLINE bool locate_report(pdevs_bounds *report, const pdevs_bounds *cells) {
    if (bounds_are_empty(report)) return false;
    for (int i = 0; i < 3; i++) {
        int32_t length = bounds_length(cells, i);
        bool sound = report->low[i] >= 0 && report->low[i] < report->high[i] && report->high[i] <= length;
        report->low[i] = sound ? cells->low[i] + report->low[i] : cells->low[i];
        report->high[i] = sound ? cells->low[i] + report->high[i] : cells->high[i];
    }
    return true;
}

/* Returns the cells of this tile that it made due. */
static ALWAYS_INLINE struct cover sweep_block(struct sweeper *sweeper, struct tile *tile,
                                              const pdevs_bounds *whole, const pdevs_bounds *cells) {
    struct space *space = sweeper->space;
    struct worker *worker = sweeper->worker;
    pdevs_block *block = &sweeper->block;
    pdevs_bounds area = widened(&space->layout, cells);
    pdevs_bounds inside = area;
    if (clip(&inside, whole)) pdevs__halo_fill(space, tile, sweeper->pass->parity, &area);
    aim_block(sweeper, tile, cells);
    worker->work += (uint64_t)block->width * (uint64_t)block->height * (uint64_t)block->depth;
    struct cover woken = {0, 0};
    if (UNLIKELY(worker->run->options.checked) && !pdevs__sweep_check_block(&sweeper->call, block))
        return woken;
    sweep_call_block(&sweeper->call, sweeper->callback, block);
    if (!sweeper->pass->stepping) return woken;
    worker->counts.internal += block->transitions;
    if (locate_report(&block->active, cells)) woken = cover_of(&space->layout, &block->active);
    if (locate_report(&block->changed, cells))
        woken = cover_union(woken, pdevs__sweep_spread(space, worker, tile, &block->changed));
    return woken;
}

static struct cover sweep_patches(struct sweeper *sweeper, struct tile *tile, struct cover due) {
    const struct space *space = sweeper->space;
    pdevs_bounds whole = tile_bounds(&space->layout, tile->place);
    bool survey =
        (space->passes_done + tile->place[0] + 5 * tile->place[1] + tile->place[2]) % SURVEY_INTERVAL == 0;
    struct cover woken = {0, 0};
    while (due.patches) {
        pdevs_bounds cells = take_block(&space->layout, &due, survey);
        clip(&cells, &whole);
        woken = cover_union(woken, sweep_block(sweeper, tile, &whole, &cells));
    }
    return woken;
}

static void sweep_tile(struct sweeper *sweeper, struct tile *tile) {
    const struct pass *pass = sweeper->pass;
    struct space *space = sweeper->space;
    struct cover due = tile_due(tile, pass->turn);
    struct cover woken = sweep_patches(sweeper, tile, due);
    if (!pass->stepping) return;
    tile_clear_due(tile, turn_before(pass->turn));
    if (due.patches) {
        if (tile->blank) tile->blank = false; /* other workers read this line */
        sweeper->reported |= woken.patches != 0;
        pdevs__sweep_enlist(space, sweeper->worker, tile, due.patches);
        pdevs__sweep_wake(space, sweeper->worker, tile, woken);
        return;
    }
    pdevs_bounds whole = tile_bounds(&space->layout, tile->place);
    if (pdevs__tile_holds_default(space, tile, &whole)) pdevs__sweep_note_blank(space, sweeper->worker, tile);
}

/* The entries whose middle lies before `weight`. */
static size_t entries_before(const tile_list *list, uint64_t weight) {
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if ((list->items[middle].start + list->items[middle].end) / 2 < weight) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* The last share whose list starts at or before `weight`. */
static uint32_t share_at(const struct space *space, uint64_t weight) {
    uint32_t low = 0;
    for (uint32_t high = space->block.run->worker_count; high - low > 1;) {
        uint32_t middle = low + (high - low) / 2;
        *(space->shares[middle].start <= weight ? &low : &high) = middle;
    }
    return low;
}

static void sweep_list(struct sweeper *sweeper, const struct share *share, uint64_t begin, uint64_t end,
                       bool backwards) {
    tile_list list = share->lists[sweeper->pass->zone][sweeper->pass->parity];
    size_t first = begin > share->start ? entries_before(&list, begin - share->start) : 0;
    size_t count = entries_before(&list, end - share->start) - first;
    for (size_t i = 0; i < count; i++)
        sweep_tile(sweeper, list.items[first + (backwards ? count - 1 - i : i)].tile);
}

/* Reverses the entries from `first` on. */
static void reverse_tail(tile_list *list, size_t first) {
    if (first >= list->count) return;
    struct listed_tile *items = list->items;
    uint64_t mirror = items[first].start + items[list->count - 1].end;
    for (size_t low = first, high = list->count; low < high--; low++) {
        struct listed_tile a = items[low];
        struct listed_tile b = items[high];
        items[low] = (struct listed_tile){b.tile, mirror - b.end, mirror - b.start};
        items[high] = (struct listed_tile){a.tile, mirror - a.end, mirror - a.start};
    }
}

static void sweeper_begin(struct sweeper *sweeper, const struct pass *pass, struct worker *worker) {
    struct space *space = pass->space;
    pdevs__sweep_call_begin(&sweeper->call, worker, pass->stepping ? STAGE_TRANSITION : STAGE_OUTPUT,
                            space->block.node);
    sweeper->pass = pass;
    sweeper->space = space;
    sweeper->worker = worker;
    sweeper->callback = pass->stepping ? space->spec->def.step : space->spec->def.output;
    sweeper->reported = false;
    sweeper->block = (pdevs_block){.pass = pass->number,
                                   .stride_y = space->layout.axes[1].stride,
                                   .stride_z = space->layout.axes[2].stride,
                                   .before = sweeper->before,
                                   .after = pass->stepping ? sweeper->after : NULL};
}

/* Every other pass runs backwards, so that it starts on what the one before left in the cache. */
static void sweep_part(void *argument, struct worker *worker) {
    const struct pass *pass = argument;
    struct space *space = pass->space;
    struct share *own = &space->shares[worker->index];
    uint64_t begin = split_point(pass->weight, pass->parts, worker->index);
    uint64_t end = split_point(pass->weight, pass->parts, worker->index + 1);
    if (begin == end) return;
    struct sweeper sweeper;
    sweeper_begin(&sweeper, pass, worker);
    bool backwards = pass->stepping && pass->parity;
    tile_list *next = &own->lists[pass->zone][!pass->parity];
    size_t listed = next->count;
    uint32_t first = share_at(space, begin);
    uint32_t last = share_at(space, end - 1);
    for (uint32_t i = 0; i <= last - first; i++) {
        sweep_list(&sweeper, &space->shares[backwards ? last - i : first + i], begin, end, backwards);
    }
    if (backwards) reverse_tail(next, listed);
    if (sweeper.reported) own->reported = true;
}

/* Lays the zone's lists end to end, and runs a phase over them. */
static void sweep_zone(struct pass pass, enum zone zone, struct grain *grain) {
    struct run *run = pass.space->block.run;
    size_t tiles = 0;
    pass.zone = zone;
    for (uint32_t i = 0; i < run->worker_count; i++) {
        struct share *share = &pass.space->shares[i];
        const tile_list *list = &share->lists[zone][pass.parity];
        share->start = pass.weight;
        pass.weight += list->count ? list->items[list->count - 1].end : 0;
        tiles += list->count;
    }
    if (!tiles) return;
    bool parallel = grain_wants_pool(run, grain, tiles > 1 ? pass.weight : 1);
    pass.parts = parallel ? run->worker_count : 1;
    run_phase(run, parallel, pass.stepping ? PDEVS_PHASE_TRANSITION : PDEVS_PHASE_COLLECT, sweep_part, &pass);
    grain_done(grain, pass.weight);
}

bool pdevs__sweep_pass(struct space *space, uint32_t number) {
    const struct pass pass = {.space = space,
                              .number = number,
                              .stepping = true,
                              .parity = space_parity(space),
                              .turn = space->turn};
    space->passes_done++;
    space->turn = (space->turn + 1) % TURNS;
    if (space->neighbours.count) sweep_zone(pass, FRONTIER, &space->pass_grains[FRONTIER]);
    pdevs__sweep_send(space);
    sweep_zone(pass, INTERIOR, &space->pass_grains[INTERIOR]);
    pdevs__sweep_receive(space);
    pdevs__sweep_settle(space, PDEVS_PHASE_TRANSITION);
    bool reported = false;
    for (uint32_t i = 0; i < space->block.run->worker_count; i++) {
        struct share *share = &space->shares[i];
        reported |= share->reported;
        share->reported = false;
        share->lists[INTERIOR][pass.parity].count = share->lists[FRONTIER][pass.parity].count = 0;
    }
    return reported;
}

void pdevs__sweep_output(struct space *space) {
    const struct pass pass = {.space = space, .parity = space_parity(space), .turn = space->turn};
    if (space->neighbours.count) sweep_zone(pass, FRONTIER, &space->output_grain);
    sweep_zone(pass, INTERIOR, &space->output_grain);
}

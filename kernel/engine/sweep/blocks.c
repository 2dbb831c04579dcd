/* Cutting a tile's due patches into blocks, and acting on their reports. */
#include "engine/sweep/blocks.h"

/* A block's reports are boxes, so a large block hides the quiet cells in its middle. Each tile is therefore
 * stepped in small blocks once in so many passes, and no later block spans the holes that this finds. */
#define PROBE_INTERVAL 32
#define PROBE_PATCHES 2
/* For a tile in which that found no hole at all. */
#define LONG_PROBE_INTERVAL 256

/* Narrows patches `low` to `high` - 1 along an axis to the slices that are due. */
static ALWAYS_INLINE void trim(const struct axis_layout *axis, uint64_t slices, int32_t *low, int32_t *high) {
    unsigned finer = axis->patch_shift - axis->slice_shift;
    int32_t first = *low << finer;
    slices = slices >> (axis->first_slice + first) & low_bits((unsigned)(*high - *low) << finer);
    *low = (first + __builtin_ctzll(slices)) << axis->slice_shift;
    *high = (first + 64 - __builtin_clzll(slices)) << axis->slice_shift;
}

/* Takes a box of patches out of the set, from its first one as far as it can along each axis in turn. */
static ALWAYS_INLINE pdevs_bounds take_block(const struct sweep_layout *layout, struct due_mask *due,
                                             bool probe) {
    unsigned first = (unsigned)__builtin_ctzll(due->patches);
    uint64_t taken = (uint64_t)1 << first;
    pdevs_bounds cells = {{0, 0, 0}, {1, 1, 1}};
    for (int i = 0; i < 3; i++) {
        const struct axis_layout *axis = &layout->axes[i];
        if (i && !axis->shift) continue;
        int32_t low = (int32_t)(first >> axis->bit_shift) & ((1 << axis->patch_bits) - 1);
        int32_t limit = 1 << axis->patch_bits;
        if (probe && limit > low + (i ? 1 : PROBE_PATCHES)) limit = low + (i ? 1 : PROBE_PATCHES);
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

static ALWAYS_INLINE void aim_block(struct pass_call *caller, const struct sweep_tile *tile,
                                    const pdevs_bounds *cells) {
    const struct sweep_layout *layout = &caller->pass.engine->layout;
    pdevs_block *block = &caller->block;
    unsigned parity = caller->pass.parity;
    ptrdiff_t element = element_at(tile, cells->low);
    for (size_t i = 0; i < layout->field_count; i++) {
        ptrdiff_t cell = field_span(layout, i, element);
        caller->before[i] = tile->memory->bytes + (tile->starts[i][parity] + cell);
        caller->after[i] = tile->memory->bytes + (tile->starts[i][!parity] + cell);
    }
    block->stride_y = tile->stride_y;
    block->stride_z = tile->stride_z;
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
static ALWAYS_INLINE struct due_mask run_block(struct pass_call *caller, struct sweep_tile *tile,
                                               const pdevs_bounds *cells) {
    struct sweep_engine *engine = caller->pass.engine;
    struct worker *worker = caller->worker;
    pdevs_block *block = &caller->block;
    pdevs_bounds area = widened(&engine->layout, cells);
    if (sticks_out(tile, &area)) pdevs__sweep_tile_fill_halo(engine, tile, caller->pass.parity, &area);
    aim_block(caller, tile, cells);
    worker->work += (uint64_t)block->width * (uint64_t)block->height * (uint64_t)block->depth;
    struct due_mask woken = {0, 0};
    if (UNLIKELY(worker->run->options.checked) && !pdevs__sweep_check_block(&caller->call, block))
        return woken;
    sweep_call_block(&caller->call, caller->callback, block);
    if (!caller->pass.stepping) return woken;
    worker->counts.internal += block->transitions;
    if (locate_report(&block->active, cells)) woken = due_mask_of(&engine->layout, &block->active);
    if (locate_report(&block->changed, cells)) {
        pdevs_bounds near = spread_change(engine, worker, tile, &block->changed, caller->pass.ahead);
        woken = due_mask_union(woken, due_mask_of(&engine->layout, &near));
    }
    return woken;
}

/* In a burst, a tile's pass comes in several parts. */
static bool probes(const struct pass *pass, struct sweep_tile *tile) {
    if (LIKELY((pass->count + tile->place[0] + 5 * tile->place[1] + tile->place[2]) % PROBE_INTERVAL) ||
        !pass->stepping)
        return false;
    if (tile->probed_at == pass->count) return true;
    if (tile->holeless && pass->count - tile->probed_at < LONG_PROBE_INTERVAL) return false;
    tile->probed_at = pass->count;
    tile->holeless = true;
    return true;
}

struct due_mask pdevs__pass_call_run(struct pass_call *caller, struct sweep_tile *tile, struct due_mask due,
                                     const pdevs_bounds *limit) {
    const struct sweep_layout *layout = &caller->pass.engine->layout;
    const bool probe = probes(&caller->pass, tile);
    struct due_mask woken = {0, 0};
    if (UNLIKELY(!tile_stores(tile, due.slices))) return woken; /* for lack of memory */
    if (limit) due.patches &= due_mask_of(layout, limit).patches;
    if (!limit) limit = &tile->stored;
    while (due.patches) {
        pdevs_bounds cells = take_block(layout, &due, probe);
        clip(&cells, limit);
        if (bounds_have_cells(&cells)) woken = due_mask_union(woken, run_block(caller, tile, &cells));
    }
    if (probe && (!woken.patches || due_mask_of(layout, limit).patches & ~woken.patches))
        tile->holeless = false;
    return woken;
}

void pdevs__pass_call_begin(struct pass_call *caller, const struct pass *pass, struct worker *worker) {
    const struct sweep_engine *engine = pass->engine;
    pdevs__sweep_call_begin(&caller->call, worker, pass->stepping ? STAGE_TRANSITION : STAGE_OUTPUT,
                            engine->composite.node);
    caller->pass = *pass;
    caller->worker = worker;
    caller->callback = pass->stepping ? engine->spec->def.step : engine->spec->def.output;
    if (engine->layout.in_bits) caller->call.context.user = &pass->engine->bits.circuit;
    caller->block = (pdevs_block){
        .pass = pass->number, .before = caller->before, .after = pass->stepping ? caller->after : NULL};
}

/* One pass over the due patches: sharing them out, cutting them into blocks, and acting on the reports. */
#include "engine/sweep/engine.h"
#include "run/ranks.h"

/* A block's reports are boxes, so a large block hides the quiet cells in its middle. Each tile is therefore
 * stepped in small blocks once in so many passes, and no later block spans the holes that this finds. */
#define PROBE_INTERVAL 32
#define PROBE_PATCHES 2
/* A tile in which that found no hole at all sits out so many of its turns. */
#define PROBES_SPARED 7

/* A worker within a pass. */
struct pass_call {
    struct call call;
    const struct pass *pass;
    struct sweep_engine *engine;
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
    const struct sweep_layout *layout = &caller->engine->layout;
    pdevs_block *block = &caller->block;
    unsigned parity = caller->pass->parity;
    ptrdiff_t element = element_at(tile, cells->low);
    for (size_t i = 0; i < layout->field_count; i++) {
        ptrdiff_t cell = element * (ptrdiff_t)layout->fields[i].size;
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
                                               const pdevs_bounds *whole, const pdevs_bounds *cells) {
    struct sweep_engine *engine = caller->engine;
    struct worker *worker = caller->worker;
    pdevs_block *block = &caller->block;
    pdevs_bounds area = widened(&engine->layout, cells);
    pdevs_bounds inside = area;
    if (clip(&inside, whole)) pdevs__sweep_tile_fill_halo(engine, tile, caller->pass->parity, &area);
    aim_block(caller, tile, cells);
    worker->work += (uint64_t)block->width * (uint64_t)block->height * (uint64_t)block->depth;
    struct due_mask woken = {0, 0};
    if (UNLIKELY(worker->run->options.checked) && !pdevs__sweep_check_block(&caller->call, block))
        return woken;
    sweep_call_block(&caller->call, caller->callback, block);
    if (!caller->pass->stepping) return woken;
    worker->counts.internal += block->transitions;
    if (locate_report(&block->active, cells)) woken = due_mask_of(&engine->layout, &block->active);
    if (locate_report(&block->changed, cells))
        woken =
            due_mask_union(woken, pdevs__sweep_tile_wake_neighbours(engine, worker, tile, &block->changed));
    return woken;
}

static struct due_mask run_patches(struct pass_call *caller, struct sweep_tile *tile, struct due_mask due) {
    const struct sweep_engine *engine = caller->engine;
    pdevs_bounds whole = tile_bounds(&engine->layout, tile->place);
    bool probe =
        (engine->passes_done + tile->place[0] + 5 * tile->place[1] + tile->place[2]) % PROBE_INTERVAL == 0;
    if (probe && tile->probes_spared) {
        tile->probes_spared -= caller->pass->stepping;
        probe = false;
    }
    struct due_mask woken = {0, 0};
    if (UNLIKELY(!tile_stores(tile, due.slices))) return woken; /* for lack of memory */
    while (due.patches) {
        pdevs_bounds cells = take_block(&engine->layout, &due, probe);
        clip(&cells, &whole);
        woken = due_mask_union(woken, run_block(caller, tile, &whole, &cells));
    }
    if (probe && woken.patches == due_mask_of(&engine->layout, &whole).patches)
        tile->probes_spared = PROBES_SPARED;
    return woken;
}

static void run_tile(struct pass_call *caller, struct sweep_tile *tile) {
    const struct pass *pass = caller->pass;
    struct sweep_engine *engine = caller->engine;
    struct due_mask due = tile_due(tile, pass->epoch);
    struct due_mask woken = run_patches(caller, tile, due);
    if (!pass->stepping) return;
    ASSERT(!tile->ghost && (due.patches || tile_is_due(tile, epoch_before(pass->epoch))));
    tile_clear_due(tile, epoch_before(pass->epoch));
    if (due.patches) {
        if (tile->holds_default) tile->holds_default = false; /* other workers read this line */
        caller->reported |= woken.patches != 0;
        pdevs__sweep_tile_enqueue(engine, caller->worker, tile, due.patches);
        pdevs__sweep_tile_wake(engine, caller->worker, tile, woken);
        return;
    }
    if (pdevs__sweep_tile_holds_default(engine, tile, &tile->stored))
        pdevs__sweep_tile_note_default(engine, caller->worker, tile);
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

/* The last shard whose list starts at or before `weight`. */
static uint32_t shard_at(const struct sweep_engine *engine, uint64_t weight) {
    uint32_t low = 0;
    for (uint32_t high = engine->composite.run->worker_count; high - low > 1;) {
        uint32_t middle = low + (high - low) / 2;
        *(engine->shards[middle].start <= weight ? &low : &high) = middle;
    }
    return low;
}

static void run_list(struct pass_call *caller, const struct sweep_shard *shard, uint64_t begin, uint64_t end,
                     bool backwards) {
    tile_list list = shard->lists[caller->pass->zone][caller->pass->parity];
    size_t first = begin > shard->start ? entries_before(&list, begin - shard->start) : 0;
    size_t count = entries_before(&list, end - shard->start) - first;
    for (size_t i = 0; i < count; i++)
        run_tile(caller, list.items[first + (backwards ? count - 1 - i : i)].tile);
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

static void pass_call_begin(struct pass_call *caller, const struct pass *pass, struct worker *worker) {
    struct sweep_engine *engine = pass->engine;
    pdevs__sweep_call_begin(&caller->call, worker, pass->stepping ? STAGE_TRANSITION : STAGE_OUTPUT,
                            engine->composite.node);
    caller->pass = pass;
    caller->engine = engine;
    caller->worker = worker;
    caller->callback = pass->stepping ? engine->spec->def.step : engine->spec->def.output;
    caller->reported = false;
    caller->block = (pdevs_block){
        .pass = pass->number, .before = caller->before, .after = pass->stepping ? caller->after : NULL};
}

void pdevs__sweep_tile_run(const struct pass *pass, struct worker *worker, struct sweep_tile *tile,
                           struct due_mask due) {
    struct pass_call caller;
    pass_call_begin(&caller, pass, worker);
    struct due_mask woken = run_patches(&caller, tile, due);
    if (!woken.patches) return;
    pass->engine->shards[worker->index].reported = true;
    pdevs__sweep_tile_wake(pass->engine, worker, tile, woken);
}

/* Every other pass runs backwards, so that it starts on what the one before left in the cache. */
static void run_share(void *argument, struct worker *worker) {
    const struct pass *pass = argument;
    struct sweep_engine *engine = pass->engine;
    struct sweep_shard *own = &engine->shards[worker->index];
    uint64_t begin = split_point(pass->weight, pass->share_count, worker->index);
    uint64_t end = split_point(pass->weight, pass->share_count, worker->index + 1);
    if (begin == end) return;
    struct pass_call caller;
    pass_call_begin(&caller, pass, worker);
    bool backwards = pass->stepping && pass->parity;
    tile_list *next = &own->lists[pass->zone][!pass->parity];
    size_t listed = next->count;
    uint32_t first = shard_at(engine, begin);
    uint32_t last = shard_at(engine, end - 1);
    for (uint32_t i = 0; i <= last - first; i++) {
        run_list(&caller, &engine->shards[backwards ? last - i : first + i], begin, end, backwards);
    }
    if (backwards) reverse_tail(next, listed);
    if (caller.reported) own->reported = true;
}

/* Lays the zone's lists end to end, and runs a phase over them. */
static void run_zone(struct pass pass, enum sweep_zone zone, struct cost_model *cost) {
    struct run *run = pass.engine->composite.run;
    size_t tiles = 0;
    pass.zone = zone;
    for (uint32_t i = 0; i < run->worker_count; i++) {
        struct sweep_shard *shard = &pass.engine->shards[i];
        const tile_list *list = &shard->lists[zone][pass.parity];
        shard->start = pass.weight;
        pass.weight += list->count ? list->items[list->count - 1].end : 0;
        tiles += list->count;
    }
    if (!tiles) return;
    bool parallel = cost_model_wants_pool(run, cost, tiles > 1 ? pass.weight : 1);
    pass.share_count = parallel ? run->worker_count : 1;
    pdevs__phase(run, parallel, pass.stepping ? PDEVS_PHASE_TRANSITION : PDEVS_PHASE_COLLECT, run_share,
                 &pass);
    cost_model_done(cost, pass.weight);
}

bool pdevs__sweep_engine_pass(struct sweep_engine *engine, uint32_t number) {
    const struct pass pass = {.engine = engine,
                              .number = number,
                              .stepping = true,
                              .parity = engine_parity(engine),
                              .epoch = engine->epoch};
    if (engine->rim.count) pdevs__sweep_rim_wake(engine);
    engine->passes_done++;
    engine->epoch = (engine->epoch + 1) % EPOCHS;
    if (engine->rim.count) pdevs__sweep_rim_run(&pass);
    engine->rim.count = 0;
    if (engine->neighbour_ranks.count) run_zone(pass, FRONTIER, &engine->pass_costs[FRONTIER]);
    pdevs__sweep_engine_send(engine);
    run_zone(pass, INTERIOR, &engine->pass_costs[INTERIOR]);
    pdevs__sweep_engine_receive(engine);
    pdevs__sweep_engine_commit_tiles(engine, PDEVS_PHASE_TRANSITION);
    bool reported = false;
    for (uint32_t i = 0; i < engine->composite.run->worker_count; i++) {
        struct sweep_shard *shard = &engine->shards[i];
        reported |= shard->reported;
        shard->reported = false;
        shard->lists[INTERIOR][pass.parity].count = shard->lists[FRONTIER][pass.parity].count = 0;
    }
    return reported;
}

void pdevs__sweep_engine_output(struct sweep_engine *engine) {
    const struct pass pass = {.engine = engine, .parity = engine_parity(engine), .epoch = engine->epoch};
    if (engine->rim.count) {
        pdevs__sweep_rim_wake(engine);
        pdevs__sweep_rim_run(&pass);
    }
    if (engine->neighbour_ranks.count) run_zone(pass, FRONTIER, &engine->output_cost);
    run_zone(pass, INTERIOR, &engine->output_cost);
}

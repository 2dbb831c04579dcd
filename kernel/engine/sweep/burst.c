/* The course of a burst: starting its pyramids, stepping its seams, and handing its tiles back to the lists.
 */
#include "base/clock.h"
#include "engine/sweep/blocks.h"

static struct pyramid *pyramid_of(const struct sweep_engine *engine, uint32_t worker) {
    return &engine->shards[worker].pyramid;
}

static bool has_place(const pdevs_box *places, const uint64_t place[3]) {
    for (int i = 0; i < 3; i++)
        if (place[i] - places->origin[i] >= places->extent[i]) return false;
    return true;
}

/* The pyramid to which a tile of this rank belongs, which is likely that of `guess`. NULL for any other. */
static struct pyramid *pyramid_at(const struct sweep_engine *engine, const uint64_t place[3],
                                  uint32_t *guess) {
    const uint32_t workers = engine->composite.run->worker_count;
    for (uint32_t i = 0; i < workers; i++) {
        uint32_t worker = (*guess + i) % workers;
        if (has_place(&pyramid_of(engine, worker)->places, place)) return pyramid_of(engine, *guess = worker);
    }
    return NULL;
}

struct joining {
    struct sweep_engine *engine;
    uint32_t worker;
};

static void join(struct joining *joining, const uint64_t place[3], bool listed) {
    struct sweep_engine *engine = joining->engine;
    struct run *run = engine->composite.run;
    struct sweep_tile *tile = find_tile(engine, place);
    if (tile && tile->course) return;
    struct pyramid *pyramid = pyramid_at(engine, place, &joining->worker);
    if (!pyramid || !(tile = pdevs__sweep_tile_get(engine, &run->workers[joining->worker], place))) return;
    struct tile_course *course = arena_take(
        run->memory, &pyramid->courses, sizeof *course + (engine->burst.length + 1) * sizeof *course->due);
    if (!course || !VECTOR_PUSH(run->memory, &pyramid->tiles, tile)) {
        pdevs__fault_memory(run->workers);
        return;
    }
    *course = (struct tile_course){.pyramid = pyramid, .may_be_default = listed};
    tile->course = course;
}

static void join_piece(void *joining, const struct piece *piece) {
    if (!piece->beyond) join(joining, piece->place, false);
}

/* Reports may be larger than the truth, but no cell beyond this can be other than quiet. */
static void join_within_reach(struct joining *joining, const struct sweep_tile *tile) {
    const struct sweep_engine *engine = joining->engine;
    if (!tile_is_due(tile, engine->epoch)) return;
    pdevs_bounds area = pdevs__sweep_layout_span(&engine->layout, tile_due(tile, engine->epoch).slices);
    for (int i = 0; i < 3; i++) {
        const struct axis_layout *axis = &engine->layout.axes[i];
        int64_t far = (int64_t)engine->burst.length * axis->reach;
        if (axis->tiles == 1) far = 0;
        area.low[i] -= (int32_t)far;
        area.high[i] += (int32_t)far;
    }
    visit_pieces(&engine->layout, tile, &area, true, join_piece, joining);
}

/* Takes the tiles off the lists. Those that are added store nothing until a cell of theirs is woken. */
static void gather_tiles(struct sweep_engine *engine) {
    const uint32_t lists = ZONES * engine->composite.run->worker_count;
    struct joining joining = {engine, 0};
    uint64_t listed = 0;
    for (uint32_t i = 0; i < lists; i++) {
        const tile_list *list = next_list(engine, i);
        for (size_t n = 0; n < list->count; n++) join(&joining, list->items[n].tile->place, true);
        listed += list->count;
    }
    bool all = listed == tiles_of_box(&engine->layout, &engine->composite.local).count;
    for (uint32_t i = 0; i < lists; i++) {
        tile_list *list = next_list(engine, i);
        for (size_t n = 0; !all && n < list->count; n++) join_within_reach(&joining, list->items[n].tile);
        list->count = 0;
    }
}

static void end_courses(void *argument, struct worker *worker) {
    struct sweep_engine *engine = argument;
    struct pyramid *pyramid = pyramid_of(engine, worker->index);
    for (size_t n = 0; n < pyramid->tiles.count; n++) {
        struct sweep_tile *tile = pyramid->tiles.items[n];
        const struct tile_course *course = tile->course;
        struct due_mask due = due_mask_union(tile_due(tile, engine->epoch), course->due[engine->burst.done]);
        for (unsigned epoch = 0; epoch < EPOCHS; epoch++) tile_clear_due(tile, epoch);
        tile->course = NULL;
        if (due.patches) {
            tile_set_due(tile, engine->epoch, due);
            pdevs__sweep_tile_enqueue(engine, worker, tile, due.patches);
        } else if (tile->holds_default ||
                   (course->may_be_default && pdevs__sweep_tile_holds_default(engine, tile, &tile->stored))) {
            pdevs__sweep_tile_note_default(engine, worker, tile);
        }
    }
    pyramid->tiles.count = 0;
    arena_reset(&pyramid->courses);
}

/* A pass after the last in which a pyramid reported a cell may never be taken. */
static uint32_t passes_used(const struct sweep_engine *engine) {
    uint64_t reported = 0;
    for (uint32_t i = 0; i < engine->composite.run->worker_count; i++)
        reported |= pyramid_of(engine, i)->reported;
    uint32_t used = 64 - (uint32_t)__builtin_clzll(reported << 1 | 1);
    return used < engine->burst.length ? used : engine->burst.length;
}

void pdevs__sweep_burst_begin(struct sweep_engine *engine, uint32_t length) {
    struct run *run = engine->composite.run;
    struct burst *burst = &engine->burst;
    const uint64_t weight = listed_weight(engine), began = clock_nanoseconds();
    ASSERT(!burst->length && !engine->rim.count && !run_failed(run));
    burst->length = length;
    for (uint32_t i = 0; i < run->worker_count; i++) {
        pyramid_of(engine, i)->reported = 0;
        pyramid_of(engine, i)->fault_pass = length;
    }
    gather_tiles(engine);
    if (run_failed(run)) {
        burst->length = 0;
        return;
    }
    pdevs__phase(run, true, PDEVS_PHASE_TRANSITION, pdevs__pyramid_run, engine);
    /* What failed within a pyramid is for later. */
    atomic_store_explicit(&run->failed, pdevs__run_fault(run) != NULL, memory_order_relaxed);
    burst->length = passes_used(engine);
    burst->pace = (double)(clock_nanoseconds() - began) / (double)(weight * burst->length);
    run->ahead = true;
}

void pdevs__sweep_burst_catch_up(struct sweep_engine *engine) {
    struct run *run = engine->composite.run;
    const uint32_t pass = engine->burst.done++;
    for (uint32_t i = 0; i < run->worker_count; i++) {
        const struct pyramid *pyramid = pyramid_of(engine, i);
        engine->shards[i].reported |= pyramid->reported >> pass & 1;
        if (pyramid->fault_pass != pass || run->workers[i].fault.error.status) continue;
        run->workers[i].fault = pyramid->fault;
        atomic_store_explicit(&run->failed, true, memory_order_relaxed);
    }
}

void pdevs__sweep_burst_run_seam(struct pass_call *caller, struct sweep_tile *tile) {
    struct sweep_engine *engine = caller->pass.engine;
    const uint32_t pass = engine->burst.done - 1;
    const struct due_mask due = due_mask_union(tile_due(tile, caller->pass.epoch), tile->course->due[pass]);
    struct due_mask woken = {0, 0};
    uint64_t patches = 0;
    tile_clear_due(tile, epoch_before(caller->pass.epoch));
    pdevs_bounds rest = tile->stored, taken = pdevs__pyramid_cells(engine, tile, pass);
    clip(&taken, &rest);
    if (!bounds_have_cells(&taken)) taken = (pdevs_bounds){{0, 0, rest.high[2]}, {0, 0, rest.high[2]}};
    for (int side = 5; side >= 0 && due.patches && bounds_have_cells(&rest); side--) {
        const int i = side / 2;
        pdevs_bounds seam = rest;
        if (side % 2) {
            seam.high[i] = rest.low[i] = taken.low[i];
        } else {
            seam.low[i] = rest.high[i] = taken.high[i];
        }
        if (!bounds_have_cells(&seam)) continue;
        patches |= due.patches & due_mask_of(&engine->layout, &seam).patches;
        woken = due_mask_union(woken, pdevs__pass_call_run(caller, tile, due, &seam));
    }
    if (patches && tile->holds_default) tile->holds_default = false;
    if (patches) tile->course->may_be_default = true;
    if (engine->burst.done < engine->burst.length)
        pdevs__sweep_tile_enqueue(engine, caller->worker, tile, patches);
    if (!woken.patches) return;
    engine->shards[caller->worker->index].reported = true;
    pdevs__sweep_tile_wake(engine, caller->worker, tile, woken);
}

void pdevs__sweep_burst_end(struct sweep_engine *engine) {
    struct run *run = engine->composite.run;
    pdevs__phase(run, true, PDEVS_PHASE_TRANSITION, end_courses, engine);
    engine->burst.length = engine->burst.done = 0;
    run->ahead = false;
    pdevs__sweep_engine_commit_tiles(engine, PDEVS_PHASE_TRANSITION);
}

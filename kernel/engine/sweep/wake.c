/* Making cells due, and adding and removing the tiles that this calls for. */
#include "engine/sweep/space.h"

/* What a tile costs beyond its cells, in patches. */
#define TILE_WEIGHT 2

void pdevs__sweep_enlist(struct space *space, struct worker *worker, struct tile *tile, uint64_t patches) {
    tile_list *list =
        &space->shares[worker->index].lists[tile->frontier ? FRONTIER : INTERIOR][space_parity(space)];
    uint64_t start = list->count ? list->items[list->count - 1].end : 0;
    struct listed_tile entry = {tile, start, start + TILE_WEIGHT + (uint64_t)__builtin_popcountll(patches)};
    if (!VECTOR_PUSH(worker->run->memory, list, entry)) pdevs__fault_memory(worker);
}

/* Returns whether it was the first to add any. Outside the pool it spares itself the locked instruction. */
static bool add_bits(const struct worker *worker, _Atomic uint64_t *word, uint64_t bits) {
    uint64_t before = atomic_load_explicit(word, memory_order_relaxed);
    if (!(bits & ~before)) return false;
    if (worker->runner) return !atomic_fetch_or_explicit(word, bits, memory_order_relaxed);
    atomic_store_explicit(word, before | bits, memory_order_relaxed);
    return !before;
}

/* A tile that was due in the turn before is listed by the worker that stepped it, which keeps the lists in
 * their order. Any other is listed by whoever wakes it first. */
void pdevs__sweep_wake(struct space *space, struct worker *worker, struct tile *tile, struct cover cells) {
    add_bits(worker, &tile->due[space->turn].slices, cells.slices);
    if (add_bits(worker, &tile->due[space->turn].patches, cells.patches) &&
        !tile_is_due(tile, turn_before(space->turn))) {
        pdevs__sweep_enlist(space, worker, tile, cells.patches);
    }
}

static bool is_local(const struct space *space, const uint64_t place[3]) {
    const pdevs_box *local = &space->block.local;
    for (int i = 0; i < 3; i++) {
        if ((place[i] << space->layout.axes[i].shift) - local->origin[i] >= local->extent[i]) return false;
    }
    return true;
}

struct spreading {
    struct space *space;
    struct worker *worker;
    const struct tile *tile;
    const pdevs_bounds *changed;
};

static void notify(const struct spreading *spreading, const struct piece *piece) {
    const struct layout *layout = &spreading->space->layout;
    pdevs_bounds readers;
    for (int i = 0; i < 3; i++) {
        readers.low[i] = piece->at[i];
        readers.high[i] = piece->at[i] + bounds_length(&piece->cells, i);
    }
    pdevs_bounds read = widened(layout, &readers);
    clip(&read, spreading->changed);
    struct worker *worker = spreading->worker;
    struct notice notice = {box_of_bounds(layout, spreading->tile->place, &read),
                            pdevs__layout_owner(layout, piece->place)};
    if (!VECTOR_PUSH(worker->run->memory, &spreading->space->shares[worker->index].notices, notice)) {
        pdevs__fault_memory(worker);
    }
}

static ALWAYS_INLINE void wake_piece(void *user, const struct piece *piece) {
    const struct spreading *spreading = user;
    struct space *space = spreading->space;
    struct worker *worker = spreading->worker;
    if (piece->beyond) return;
    if ((spreading->tile->frontier || spreading->tile->remote) && !is_local(space, piece->place)) {
        if (!spreading->tile->remote) notify(spreading, piece);
        return;
    }
    struct cover cells = cover_of(&space->layout, &piece->cells);
    struct tile *tile = find_tile(space, piece->place);
    if (LIKELY(tile)) {
        pdevs__sweep_wake(space, worker, tile, cells);
        return;
    }
    struct absent_wake wake = {{piece->place[0], piece->place[1], piece->place[2]}, cells};
    if (!VECTOR_PUSH(worker->run->memory, &space->shares[worker->index].absent, wake))
        pdevs__fault_memory(worker);
}

struct cover pdevs__sweep_spread(struct space *space, struct worker *worker, struct tile *tile,
                                 const pdevs_bounds *changed) {
    const struct layout *layout = &space->layout;
    pdevs_bounds whole = tile_bounds(layout, tile->place);
    pdevs_bounds area = widened(layout, changed);
    pdevs_bounds inside = area;
    if (clip(&inside, &whole)) {
        struct spreading spreading = {space, worker, tile, changed};
        visit_pieces(layout, tile->place, &area, wake_piece, &spreading);
    }
    return cover_of(layout, &inside);
}

static bool is_frontier(const struct space *space, const uint64_t place[3]) {
    const pdevs_box *local = &space->block.local;
    for (int i = 0; i < 3 && space->neighbours.count; i++) {
        const struct axis_layout *axis = &space->layout.axes[i];
        uint64_t low = place[i] << axis->shift;
        uint64_t high = low + (uint64_t)tile_length(axis, place[i]);
        uint64_t end = local->origin[i] + local->extent[i];
        bool below = low - local->origin[i] < (uint64_t)axis->reach && (axis->wrap || local->origin[i] > 0);
        bool above = end - high < (uint64_t)axis->reach && (axis->wrap || end < (uint64_t)axis->extent);
        if (axis->parts > 1 && (below || above)) return true;
    }
    return false;
}

struct tile *pdevs__sweep_claim(struct space *space, struct worker *worker, const uint64_t place[3]) {
    struct share *share = &space->shares[worker->index];
    struct tile *tile = find_tile(space, place);
    if (tile) return tile;
    if (VECTOR_RESERVE(worker->run->memory, &share->fresh, share->fresh.count + 1)) {
        tile = pdevs__tiles_add(&space->tiles, &share->slab, tile_key(&space->layout, place));
    }
    if (!tile) {
        pdevs__fault_memory(worker);
        return NULL;
    }
    memcpy(tile->place, place, sizeof tile->place);
    tile->remote = !is_local(space, place);
    tile->frontier = !tile->remote && is_frontier(space, place);
    tile->blank = true;
    share->fresh.items[share->fresh.count++] = tile;
    return tile;
}

void pdevs__sweep_clear_fresh(void *space, struct worker *worker) {
    tile_vector *fresh = &((struct space *)space)->shares[worker->index].fresh;
    for (size_t i = 0; i < fresh->count; i++) pdevs__tile_clear(space, fresh->items[i]);
    fresh->count = 0;
}

void pdevs__sweep_note_blank(struct space *space, struct worker *worker, struct tile *tile) {
    tile->blank = true;
    if (space->spec->def.restless) return;
    if (!VECTOR_PUSH(worker->run->memory, &space->shares[worker->index].blank, tile))
        pdevs__fault_memory(worker);
}

static void add_woken(struct space *space, struct worker *worker) {
    struct share *share = &space->shares[worker->index];
    for (size_t i = 0; i < share->absent.count; i++) {
        struct tile *tile = pdevs__sweep_claim(space, worker, share->absent.items[i].place);
        if (!tile) break;
        pdevs__sweep_wake(space, worker, tile, share->absent.items[i].cells);
    }
    share->absent.count = 0;
}

static void remove_blank(struct space *space, struct share *share) {
    for (size_t i = 0; i < share->blank.count; i++) {
        struct tile *tile = share->blank.items[i];
        if (!tile->blank || tile_is_due(tile, 0) || tile_is_due(tile, 1) || tile_is_due(tile, 2)) continue;
        tile->blank = false; /* it may have been noted twice */
        pdevs__tiles_remove(&space->tiles, tile_key(&space->layout, tile->place));
    }
    share->blank.count = 0;
}

void pdevs__sweep_settle(struct space *space, pdevs_phase phase) {
    struct run *run = space->block.run;
    size_t fresh = 0;
    bool blank = false;
    for (uint32_t i = 0; i < run->worker_count; i++) {
        if (space->shares[i].absent.count) add_woken(space, &run->workers[i]);
        fresh += space->shares[i].fresh.count;
        blank |= space->shares[i].blank.count != 0;
    }
    for (uint32_t i = 0; blank && i < run->worker_count; i++) remove_blank(space, &space->shares[i]);
    if (!fresh) return;
    size_t kilobytes = fresh > 1 ? fresh * space->layout.tile_bytes / 1024 + 1 : 1;
    if (grain_wants_pool(run, &space->clear_grain, kilobytes)) {
        pdevs__phase(run, phase, pdevs__sweep_clear_fresh, space);
    } else {
        for (uint32_t i = 0; i < run->worker_count; i++) pdevs__sweep_clear_fresh(space, &run->workers[i]);
    }
    grain_done(&space->clear_grain, kilobytes);
}

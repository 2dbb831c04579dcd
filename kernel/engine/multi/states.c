#include "engine/multi/states.h"

#include "engine/multi/exchange.h"
#include "engine/multi/lane.h"
#include "engine/multi/store.h"
#include "engine/multi/visit.h"

static void read_part(const struct space *space, const struct tile *tile, const pdevs_box *part,
                      const pdevs_view *view) {
    uint64_t x = part->origin[0];
    FOR_ROWS(y, z, part) {
        uint32_t cell = cell_in_tile(&space->tiling, x, y, z);
        char *element = view_element(view, x, y, z);
        for (uint32_t i = 0; i < part->extent[0]; i++) {
            const unsigned char *state = tile ? state_of(space, tile, cell + i) : space->blank;
            copy_small(element + (ptrdiff_t)i * view->stride[0], state + view->offset, view->size);
        }
    }
}

void pdevs__tiled_read(struct block *block, const pdevs_view *view) {
    const struct space *space = space_of(block);
    pdevs_box cover = pdevs__tiling_cover(&space->tiling, &view->box), part;
    for (uint64_t n = 0; n < box_volume(&cover); n++) {
        uint64_t key = pdevs__tiling_key(&space->tiling, &cover, n);
        pdevs_box box = pdevs__tiling_box(&space->tiling, key);
        pdevs__box_intersect(&box, &view->box, &part);
        read_part(space, find_tile(space, key), &part, view);
    }
}

static bool write_part(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    const pdevs_view *view = user;
    const struct space *space = tile->lane->space;
    uint64_t x = part->origin[0], written[WORD_CELLS] = {0};
    FOR_ROWS(y, z, part) {
        uint32_t cell = cell_in_tile(&space->tiling, x, y, z);
        const char *element = view_element(view, x, y, z);
        for (uint32_t i = 0; i < part->extent[0]; i++, cell++) {
            copy_small(state_of(space, tile, cell) + view->offset, element + (ptrdiff_t)i * view->stride[0],
                       view->size);
            tile->last[cell] = worker->run->now;
            written[cell / WORD_CELLS] |= bit_of(cell);
        }
    }
    for (uint32_t word = 0; word < space->word_count; word++)
        pdevs__mark_due(tile, worker, word, written[word]);
    return true;
}

void pdevs__tiled_write(struct block *block, const pdevs_view *view) {
    pdevs_view given = *view;
    pdevs__visit_box(space_of(block), &view->box, write_part, &given);
    pdevs__tiled_restart(space_of(block));
}

void pdevs__tiled_stored_boxes(struct block *block, pdevs_box_fn *visit, void *user) {
    const struct space *space = space_of(block);
    if (!space->spec->grid) {
        if (block->local.extent[0]) visit(user, &block->local);
        return;
    }
    for (size_t i = 0; i <= space->slot_mask; i++) {
        const struct tile *tile = space->slots[i].tile;
        if (tile && !tile->foreign && !pdevs__tile_is_blank(space, tile) && visit(user, &tile->box)) return;
    }
}

/* The components that differ from a cell that is not stored. */
static uint64_t worth_keeping(const struct space *space, const struct tile *tile, uint32_t word) {
    uint64_t cells = tile->words[word].cells;
    if (tile->members) return cells;
    double now = space->block.run->now;
    FOR_BITS(bit, cells & ~tile->words[word].scheduled) {
        uint64_t cell = word * WORD_CELLS + bit;
        if ((tile->last[cell] != now || now == 0) &&
            !memcmp(state_of(space, tile, cell), space->blank, space->spec->largest_state))
            cells &= ~bit_of(bit);
    }
    return cells;
}

static bool continues(const struct stretch *stretch, const struct stretch *one) {
    return one->first == stretch->first + stretch->count && one->last == stretch->last &&
           one->next == stretch->next && one->state_size == stretch->state_size &&
           one->states == (const char *)stretch->states + stretch->count * stretch->state_size;
}

static void save_tile(const struct space *space, const struct tile *tile, stretch_fn *put, void *user) {
    struct stretch stretch = {0};
    for (uint32_t word = 0; word < space->word_count; word++) {
        FOR_BITS(bit, worth_keeping(space, tile, word)) {
            uint64_t cell = word * WORD_CELLS + bit;
            struct stretch one = {.first = index_of(space, tile, cell),
                                  .count = 1,
                                  .last = tile->last[cell],
                                  .next = tile->next[cell],
                                  .state_size = state_size_of(space, tile, cell),
                                  .states = state_of(space, tile, cell)};
            if (stretch.count && continues(&stretch, &one)) {
                stretch.count++;
                continue;
            }
            if (stretch.count) put(user, &stretch);
            stretch = one;
        }
    }
    if (stretch.count) put(user, &stretch);
}

void pdevs__tiled_save(struct block *block, stretch_fn *put, void *user) {
    const struct space *space = space_of(block);
    for (size_t i = 0; i <= space->slot_mask; i++) {
        const struct tile *tile = space->slots[i].tile;
        if (tile && !tile->foreign) save_tile(space, tile, put, user);
    }
}

static void restore_cell(const struct space *space, struct tile *tile, uint32_t cell,
                         const struct stretch *stretch, uint64_t n) {
    size_t size = stretch->state_size;
    copy_small(state_of(space, tile, cell), (const char *)stretch->states + n * size, size);
    tile->last[cell] = stretch->last;
    tile->next[cell] = stretch->next;
    uint64_t *scheduled = &tile->words[cell / WORD_CELLS].scheduled;
    *scheduled = stretch->next < INFINITY ? *scheduled | bit_of(cell) : *scheduled & ~bit_of(cell);
}

void pdevs__tiled_restore(struct block *block, const struct stretch *stretch) {
    struct space *space = space_of(block);
    const struct tiling *tiling = &space->tiling;
    for (uint64_t done = 0, end; done < stretch->count; done = end) {
        struct place place = place_of_index(tiling, stretch->first + done);
        pdevs_box box = pdevs__tiling_box(tiling, place.key);
        end = done + box.extent[0] - place.cell % tile_side(tiling, 0);
        if (pdevs__tiling_rank(tiling, place.key) != block->run->rank) continue;
        struct tile *tile = pdevs__tile_obtain(space, place.key);
        if (!tile) return;
        for (; done < end && done < stretch->count; done++)
            restore_cell(space, tile, place.cell++, stretch, done);
    }
}

static bool resume_tile(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    (void)part;
    const struct space *space = user;
    pdevs__lane_schedule(tile);
    for (uint32_t word = 0; tile->frontier && word < space->word_count; word++)
        pdevs__lane_announce(tile, worker, word, worth_keeping(space, tile, word));
    return true;
}

void pdevs__tiled_resume(struct block *block, double next) {
    (void)next;
    pdevs__visit_stored(space_of(block), &block->local, resume_tile, block);
    pdevs__tiled_restart(space_of(block));
}

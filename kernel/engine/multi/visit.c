#include "engine/multi/visit.h"

#include "engine/multi/lane.h"
#include "engine/multi/store.h"

/* Unwanted tiles are freed after each batch, so a huge box that stays blank needs little memory. */
#define BATCH_TILES_PER_LANE 32
#define WORTH_SHARING_TILES 4

struct tour {
    struct space *space;
    pdevs_box box;
    visit_fn *visit;
    void *user;
};

static void visit_chosen(void *argument, struct worker *worker) {
    const struct tour *tour = argument;
    struct space *space = tour->space;
    for (size_t i = 0; i < space->chosen.count; i++) {
        struct tile *tile = space->chosen.items[i];
        if (space->parallel && tile->lane != &space->lanes[worker->index]) continue;
        bool fresh = tile->bare;
        pdevs_box part;
        pdevs__tile_furnish(space, tile);
        pdevs__box_intersect(&tile->box, &tour->box, &part);
        tile->unwanted = !tour->visit(tour->user, worker, tile, &part) && fresh;
    }
}

static void run_batch(struct tour *tour) {
    struct space *space = tour->space;
    struct run *run = space->block.run;
    tile_vector *chosen = &space->chosen;
    if (!chosen->count) return;
    space->parallel = run->pool && (run->options.force_parallel || chosen->count >= WORTH_SHARING_TILES);
    (space->parallel ? pdevs__phase : pdevs__phase_alone)(run, PDEVS_PHASE_SETUP, visit_chosen, tour);
    for (size_t i = 0; i < chosen->count; i++)
        if (chosen->items[i]->unwanted) pdevs__tile_release(space, chosen->items[i]);
    chosen->count = 0;
}

static size_t batch_size(const struct space *space) {
    return (size_t)space->lane_count * BATCH_TILES_PER_LANE;
}

/* False if there is nothing to do. */
static bool begin(struct tour *tour, const pdevs_box *box) {
    struct space *space = tour->space;
    if (!pdevs__box_intersect(box, &space->block.local, &tour->box)) return false;
    if (VECTOR_RESERVE(space->memory, &space->chosen, batch_size(space))) return true;
    pdevs__fault_memory(space->block.run->workers);
    return false;
}

static void choose(struct tour *tour, struct tile *tile) {
    tile_vector *chosen = &tour->space->chosen;
    chosen->items[chosen->count++] = tile;
    if (chosen->count == batch_size(tour->space)) run_batch(tour);
}

void pdevs__visit_box(struct space *space, const pdevs_box *box, visit_fn *visit, void *user) {
    struct tour tour = {.space = space, .visit = visit, .user = user};
    if (!begin(&tour, box)) return;
    pdevs_box cover = pdevs__tiling_cover(&space->tiling, &tour.box);
    for (uint64_t n = 0; n < box_volume(&cover); n++) {
        struct tile *tile = pdevs__tile_reserve(space, pdevs__tiling_key(&space->tiling, &cover, n));
        if (!tile) break;
        choose(&tour, tile);
    }
    run_batch(&tour);
}

void pdevs__visit_stored(struct space *space, const pdevs_box *box, visit_fn *visit, void *user) {
    struct tour tour = {.space = space, .visit = visit, .user = user};
    if (!begin(&tour, box)) return;
    pdevs_box cover = pdevs__tiling_cover(&space->tiling, &tour.box), part;
    bool by_key = box_volume(&cover) <= space->slot_mask;
    for (uint64_t n = 0; n < (by_key ? box_volume(&cover) : space->slot_mask + 1); n++) {
        struct tile *tile =
            by_key ? find_tile(space, pdevs__tiling_key(&space->tiling, &cover, n)) : space->slots[n].tile;
        if (tile && pdevs__box_intersect(&tile->box, &tour.box, &part)) choose(&tour, tile);
    }
    run_batch(&tour);
}

uint64_t pdevs__count_tiles(const struct space *space, const pdevs_box *box) {
    pdevs_box local;
    if (!pdevs__box_intersect(box, &space->block.local, &local)) return 0;
    pdevs_box cover = pdevs__tiling_cover(&space->tiling, &local);
    return box_volume(&cover);
}

void pdevs__mark_due(struct tile *tile, struct worker *worker, uint32_t word, uint64_t cells) {
    if (!cells) return;
    tile->words[word].due |= cells;
    enlist(tile, word);
    pdevs__lane_announce(tile, worker, word, cells);
}

bool pdevs__mark_all(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    (void)user, (void)part;
    for (uint32_t word = 0; word < tile->lane->space->word_count; word++)
        pdevs__mark_due(tile, worker, word, tile->words[word].cells);
    return true;
}

#include "engine/multi/for_each_tile.h"

#include "engine/multi/shard.h"
#include "engine/multi/store.h"

/* Unwanted tiles are freed after each batch, so a huge box that stays in the default state needs little
 * memory. */
#define BATCH_TILES_PER_SHARD 32
#define WORTH_SHARING_TILES 4

struct tile_loop {
    struct multi_engine *engine;
    pdevs_box box;
    tile_fn *visit;
    void *user;
};

static void run_chosen(void *argument, struct worker *worker) {
    const struct tile_loop *loop = argument;
    struct multi_engine *engine = loop->engine;
    for (size_t i = 0; i < engine->chosen.count; i++) {
        struct multi_tile *tile = engine->chosen.items[i];
        if (engine->parallel && tile->shard != &engine->shards[worker->index]) continue;
        bool fresh = tile->bare;
        pdevs_box part;
        pdevs__multi_tile_init(engine, tile);
        pdevs__box_intersect(&tile->box, &loop->box, &part);
        tile->unwanted = !loop->visit(loop->user, worker, tile, &part) && fresh;
    }
}

static void run_batch(struct tile_loop *loop) {
    struct multi_engine *engine = loop->engine;
    struct run *run = engine->composite.run;
    tile_vector *chosen = &engine->chosen;
    if (!chosen->count) return;
    engine->parallel = run->pool && (run->options.force_parallel || chosen->count >= WORTH_SHARING_TILES);
    pdevs__phase(run, engine->parallel, PDEVS_PHASE_SETUP, run_chosen, loop);
    for (size_t i = 0; i < chosen->count; i++)
        if (chosen->items[i]->unwanted) pdevs__multi_tile_release(engine, chosen->items[i]);
    chosen->count = 0;
}

static size_t batch_size(const struct multi_engine *engine) {
    return (size_t)engine->shard_count * BATCH_TILES_PER_SHARD;
}

/* False if there is nothing to do. */
static bool begin(struct tile_loop *loop, const pdevs_box *box) {
    struct multi_engine *engine = loop->engine;
    if (!pdevs__box_intersect(box, &engine->composite.local, &loop->box)) return false;
    if (VECTOR_RESERVE(engine->memory, &engine->chosen, batch_size(engine))) return true;
    pdevs__fault_memory(engine->composite.run->workers);
    return false;
}

static void choose(struct tile_loop *loop, struct multi_tile *tile) {
    tile_vector *chosen = &loop->engine->chosen;
    chosen->items[chosen->count++] = tile;
    if (chosen->count == batch_size(loop->engine)) run_batch(loop);
}

void pdevs__for_each_tile(struct multi_engine *engine, const pdevs_box *box, tile_fn *visit, void *user) {
    struct tile_loop loop = {.engine = engine, .visit = visit, .user = user};
    if (!begin(&loop, box)) return;
    struct tile_range range = pdevs__tile_range(&loop.box, engine->tiling.shift);
    for (uint64_t n = 0; n < range.count; n++) {
        struct multi_tile *tile =
            pdevs__multi_tile_add(engine, pdevs__tiling_key(&engine->tiling, &range, n));
        if (!tile) break;
        choose(&loop, tile);
    }
    run_batch(&loop);
}

void pdevs__for_each_stored_tile(struct multi_engine *engine, const pdevs_box *box, tile_fn *visit,
                                 void *user) {
    struct tile_loop loop = {.engine = engine, .visit = visit, .user = user};
    if (!begin(&loop, box)) return;
    pdevs_box part;
    struct tile_range range = pdevs__tile_range(&loop.box, engine->tiling.shift);
    bool by_key = range.count < engine->tiles.capacity;
    for (uint64_t n = 0; n < (by_key ? range.count : engine->tiles.capacity); n++) {
        struct multi_tile *tile = by_key ? find_tile(engine, pdevs__tiling_key(&engine->tiling, &range, n))
                                         : engine->tiles.entries[n].value;
        if (tile && pdevs__box_intersect(&tile->box, &loop.box, &part)) choose(&loop, tile);
    }
    run_batch(&loop);
}

uint64_t pdevs__multi_engine_count_tiles(const struct multi_engine *engine, const pdevs_box *box) {
    pdevs_box local;
    if (!pdevs__box_intersect(box, &engine->composite.local, &local)) return 0;
    return pdevs__tile_range(&local, engine->tiling.shift).count;
}

void pdevs__multi_tile_wake(struct multi_tile *tile, struct worker *worker, uint32_t group, uint64_t cells) {
    if (!cells) return;
    tile->groups[group].due |= cells;
    enqueue(tile, group);
    pdevs__multi_shard_announce(tile, worker, group, cells);
}

bool pdevs__multi_tile_wake_all(void *user, struct worker *worker, struct multi_tile *tile,
                                const pdevs_box *part) {
    (void)user, (void)part;
    for (uint32_t group = 0; group < tile->shard->engine->group_count; group++)
        pdevs__multi_tile_wake(tile, worker, group, tile->groups[group].cells);
    return true;
}

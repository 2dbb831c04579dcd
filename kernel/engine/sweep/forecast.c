/* Refusing what cannot fit in memory early, and nothing else. */
#include "engine/sweep/engine.h"

#define BYTES_BETWEEN_LOOKS ((size_t)64 << 20)

bool pdevs__sweep_engine_tiles_fit(const struct sweep_engine *engine, uint64_t tiles) {
    if (pdevs__memory_fits(tiles, engine->layout.tile_bytes)) return true;
    pdevs__fault(&engine->composite.run->workers[0], STAGE_START, engine->composite.node, PDEVS_NO_INDEX,
                 PDEVS_ERROR_MEMORY, "these cells need at least %.0f MB, which cannot fit in memory",
                 (double)tiles * (double)engine->layout.tile_bytes / 1e6);
    return false;
}

static uint64_t tiles_between_looks(const struct sweep_engine *engine) {
    return BYTES_BETWEEN_LOOKS / engine->layout.tile_bytes;
}

struct forecast pdevs__forecast_begin(const struct sweep_engine *engine) {
    uint64_t stored = engine->tiles.table.count;
    return (struct forecast){.stored = stored, .next_look = stored + tiles_between_looks(engine)};
}

bool pdevs__forecast_doubts(struct forecast *forecast, const struct sweep_engine *engine, uint64_t done,
                            uint64_t count) {
    uint64_t stored = engine->tiles.table.count;
    if (stored <= forecast->next_look || done >= count) return false;
    uint64_t added = stored - forecast->stored, tried = done - forecast->done;
    double rate = added < tried ? (double)added / (double)tried : 1;
    bool fits =
        pdevs__memory_fits(stored + (uint64_t)(rate * (double)(count - done)), engine->layout.tile_bytes);
    *forecast = (struct forecast){stored, done, fits ? stored + tiles_between_looks(engine) : 0};
    return !fits;
}

bool pdevs__forecast_fits(struct forecast *forecast, const struct sweep_engine *engine, uint64_t needed,
                          bool last) {
    if (needed < forecast->next_look && !last) return true;
    forecast->next_look = last ? UINT64_MAX : needed + tiles_between_looks(engine) + 1;
    return pdevs__sweep_engine_tiles_fit(engine, engine->tiles.table.count + needed);
}

/* Refusing what cannot fit in memory early, and nothing else. */
#include "engine/sweep/engine.h"

#define BYTES_BETWEEN_LOOKS ((size_t)64 << 20)

bool pdevs__sweep_engine_bytes_fit(const struct sweep_engine *engine, double bytes) {
    if (bytes < 0x1p63 && pdevs__memory_fits((uint64_t)bytes, 1)) return true;
    pdevs__fault(&engine->composite.run->workers[0], STAGE_START, engine->composite.node, PDEVS_NO_INDEX,
                 PDEVS_ERROR_MEMORY, "these cells need at least %.0f MB, which cannot fit in memory",
                 bytes / 1e6);
    return false;
}

struct forecast pdevs__forecast_begin(const struct sweep_engine *engine) {
    uint64_t stored = stored_bytes(&engine->tiles);
    return (struct forecast){.stored = stored, .next_look = stored + BYTES_BETWEEN_LOOKS};
}

bool pdevs__forecast_doubts(struct forecast *forecast, const struct sweep_engine *engine, uint64_t done,
                            uint64_t count) {
    uint64_t stored = stored_bytes(&engine->tiles);
    if (stored <= forecast->next_look || done >= count) return false;
    double rate = (double)(stored - forecast->stored) / (double)(done - forecast->done);
    double expected = (double)stored + rate * (double)(count - done);
    bool fits = expected < 0x1p63 && pdevs__memory_fits((uint64_t)expected, 1);
    *forecast = (struct forecast){stored, done, fits ? stored + BYTES_BETWEEN_LOOKS : 0};
    return !fits;
}

bool pdevs__forecast_fits(struct forecast *forecast, const struct sweep_engine *engine, uint64_t needed,
                          bool last) {
    if (needed < forecast->next_look && !last) return true;
    forecast->next_look = last ? UINT64_MAX : needed + BYTES_BETWEEN_LOOKS;
    return pdevs__sweep_engine_bytes_fit(engine, (double)(stored_bytes(&engine->tiles) + needed));
}

/* Fetching the neighbours that a block reads from outside its tile. */
#include "engine/sweep/engine.h"

struct fetch {
    const struct sweep_engine *engine;
    struct sweep_tile *tile;
    unsigned parity;
};

static ALWAYS_INLINE void fetch_piece(void *user, const struct piece *piece) {
    const struct fetch *fetch = user;
    const struct sweep_layout *layout = &fetch->engine->layout;
    const struct grid *grid = fetch->engine->spec->grid;
    const struct sweep_tile *source = piece->beyond ? NULL : find_tile(fetch->engine, piece->place);
    const void *state = piece->beyond ? grid->border_state : grid->default_state;
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        if (!field->shared) continue;
        struct field_view to = tile_field(layout, fetch->tile, field, fetch->parity, piece->at);
        struct field_view from = source ? tile_field(layout, source, field, fetch->parity, piece->cells.low)
                                        : uniform_field(state, field->offset);
        pdevs__field_view_copy(&to, &from, field->size, &piece->cells);
    }
}

void pdevs__sweep_tile_fill_halo(const struct sweep_engine *engine, struct sweep_tile *tile, unsigned parity,
                                 const pdevs_bounds *area) {
    struct fetch fetch = {engine, tile, parity};
    visit_pieces(&engine->layout, tile->place, area, fetch_piece, &fetch);
}

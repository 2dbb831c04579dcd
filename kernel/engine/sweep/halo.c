/* Fetching the neighbours that a block reads from outside its tile. */
#include "engine/sweep/space.h"

struct fetch {
    const struct space *space;
    struct tile *tile;
    unsigned parity;
};

static ALWAYS_INLINE void fetch_piece(void *user, const struct piece *piece) {
    const struct fetch *fetch = user;
    const struct layout *layout = &fetch->space->layout;
    const struct grid *grid = fetch->space->spec->grid;
    const struct tile *source = piece->beyond ? NULL : find_tile(fetch->space, piece->place);
    const void *state = piece->beyond ? grid->border_state : grid->default_state;
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        if (!field->shared) continue;
        struct lattice to = tile_lattice(layout, fetch->tile, field, fetch->parity, piece->at);
        struct lattice from = source ? tile_lattice(layout, source, field, fetch->parity, piece->cells.low)
                                     : uniform_lattice(state, field->offset);
        pdevs__lattice_copy(&to, &from, field->size, &piece->cells);
    }
}

void pdevs__halo_fill(const struct space *space, struct tile *tile, unsigned parity,
                      const pdevs_bounds *area) {
    struct fetch fetch = {space, tile, parity};
    visit_pieces(&space->layout, tile->place, area, fetch_piece, &fetch);
}

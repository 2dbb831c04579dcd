/* Reading a model's cell space in small pieces, so that a huge one takes little memory. */
#ifndef APP_SPACE_H
#define APP_SPACE_H

#include "app/model.h"

#define ALL_LAYERS UINT64_MAX

/* After the model's `build`: fills in what that left of run->space, and checks it. */
bool space_complete(model_run *run);

/* The field of pictures, grids and the digest. */
static inline const pdevs_member *space_shown(const model_run *run) {
    return &run->space.fields.items[0];
}

/* Its value in the default state. */
double space_idle(const model_run *run);
pdevs_box space_whole(const model_run *run);
uint64_t space_cells(const model_run *run);
/* What an output shows: the whole, or the part of an unbounded space that is in use. */
bool space_window(model_run *run, pdevs_box *window);
/* Likewise, but only the middle layer along z. */
bool space_flat_window(model_run *run, pdevs_box *window);

/* Visits a box in the order of its cells. A piece lies within one layer. */
bool space_visit(model_run *run, const pdevs_member *field, const pdevs_box *box, pdevs_piece_fn *visit,
                 void *user);
/* Visits, in no particular order, every cell of a layer that may differ from the default state. */
bool space_visit_stored(model_run *run, const pdevs_member *field, uint64_t layer, pdevs_piece_fn *visit,
                        void *user);

#endif

/* Reading a model's cell space in small pieces, so that a huge one takes little memory. */
#ifndef MODELS_SPACE_H
#define MODELS_SPACE_H

#include "models/model.h"

#define SPACE_PIECE_CELLS 16384

typedef struct space_piece {
    pdevs_box box;
    size_t count;
    const void *raw;      /* of the field's own type */
    const double *values; /* the same, converted */
} space_piece;

typedef void space_piece_fn(void *user, const space_piece *piece);

pdevs_box space_whole(const model_run *run);
/* What an output shows: the whole, or the part of an unbounded space that is in use. */
bool space_window(model_run *run, pdevs_box *window);
size_t space_field_size(const model_field *field);
/* The field's value in the default state. */
double space_idle(const model_run *run, size_t field);

/* Visits a box in the order of its cells. */
bool space_visit(model_run *run, size_t field, const pdevs_box *box, space_piece_fn *visit, void *user);
/* Visits, in no particular order, every cell that may differ from the default state. */
bool space_visit_stored(model_run *run, size_t field, space_piece_fn *visit, void *user);

/* The digest of `count` components that all have one value. Adding the difference that each other value
 * makes gives a space's digest without reading its idle cells. */
uint64_t space_uniform_digest(uint64_t count, uint64_t value);

#endif

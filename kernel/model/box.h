/* Boxes of cells, and the tiles that they meet. */
#ifndef PDEVS_MODEL_BOX_H
#define PDEVS_MODEL_BOX_H

#include "model/model.h"

#include <pdevs/grid.h>

/* Turns an extent of 0 along y or z into 1; false if the box then does not lie within `extent`. */
bool pdevs__box_normalise(pdevs_box *box, const uint64_t extent[3]);
/* Says so, for a message. */
struct path pdevs__box_refusal(const pdevs_box *box, const uint64_t extent[3]);
/* False if they share no cell. */
bool pdevs__box_intersect(const pdevs_box *a, const pdevs_box *b, pdevs_box *common);
/* The largest box that starts a run of consecutive cells: whole planes, whole rows or a part of one. */
pdevs_box pdevs__box_of_run(const uint64_t extent[3], uint64_t first, uint64_t count);

static inline uint64_t cell_index(const uint64_t extent[3], uint64_t x, uint64_t y, uint64_t z) {
    return (z * extent[1] + y) * extent[0] + x;
}

static inline void cell_position(const uint64_t extent[3], uint64_t index, uint64_t position[3]) {
    position[0] = index % extent[0];
    position[1] = index / extent[0] % extent[1];
    position[2] = index / extent[0] / extent[1];
}

static inline uint64_t box_volume(const pdevs_box *box) {
    return box->extent[0] * box->extent[1] * box->extent[2];
}

static inline pdevs_box whole_box(const uint64_t extent[3]) {
    return (pdevs_box){{0, 0, 0}, {extent[0], extent[1], extent[2]}};
}

static inline uint64_t cell_count(const uint64_t extent[3]) {
    pdevs_box whole = whole_box(extent);
    return box_volume(&whole);
}

/* The tiles that a box meets, in the order of their keys. A tile's place is its position counted in tiles. */
struct tile_range {
    pdevs_box places;
    uint64_t count;
};

/* The box is not empty, and a tile is 1 << shift cells long. */
struct tile_range pdevs__tile_range(const pdevs_box *box, const uint32_t shift[3]);

static inline void tile_range_place(const struct tile_range *range, uint64_t n, uint64_t place[3]) {
    cell_position(range->places.extent, n, place);
    for (size_t axis = 0; axis < 3; axis++) place[axis] += range->places.origin[axis];
}

#endif

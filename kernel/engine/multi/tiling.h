/* How a node's components are cut into tiles, and the tiles dealt to ranks and workers. A multi is a row. */
#ifndef PDEVS_ENGINE_MULTI_TILING_H
#define PDEVS_ENGINE_MULTI_TILING_H

#include "run/partition.h"

/* A tile's sides are powers of two, and its cells are numbered as if it were whole even where it sticks out
 * of the grid. Its key is its index in the grid of tiles. */
struct tiling {
    uint64_t extent[3], tiles[3];
    uint32_t shift[3]; /* of a side */
    uint32_t cells;    /* in a tile */
    struct partition partition;
    uint32_t workers;
    uint32_t group_shift[3]; /* of a side of a tile group, in tiles */
    uint32_t skew[2];        /* how far the deal moves on from one row, and from one layer, to the next */
};

/* Where a component is stored. */
struct component_address {
    uint64_t key;
    uint32_t cell;
};

/* Tiles get up to 2^most_shift cells, or fewer if the workers would run short of them. */
void pdevs__tiling_init(struct tiling *tiling, const uint64_t extent[3], uint32_t most_shift, uint32_t ranks,
                        uint32_t workers);

/* Sizes the tile groups for so many active tiles; false if they are about right as they are. Large ones share
 * few borders between cores, and small ones share a small area of activity fairly. */
bool pdevs__tiling_fit_groups(struct tiling *tiling, uint64_t active);

pdevs_box pdevs__tiling_box(const struct tiling *tiling, uint64_t key);
/* The key of the n-th tile of a range. */
uint64_t pdevs__tiling_key(const struct tiling *tiling, const struct tile_range *range, uint64_t n);

uint32_t pdevs__tiling_rank(const struct tiling *tiling, uint64_t key);
uint32_t pdevs__tiling_worker(const struct tiling *tiling, uint64_t key);

/* The most by which the keys of two tiles within reach of each other differ, unless the grid wraps between.
 */
uint64_t pdevs__tiling_lag(const struct tiling *tiling, const struct grid *grid);
/* Whether all tiles within reach of a tile's box are its worker's, and none is so by wrapping. */
bool pdevs__tiling_shelters(const struct tiling *tiling, const struct grid *grid, const pdevs_box *box);

static inline uint32_t tile_side(const struct tiling *tiling, size_t axis) {
    return 1U << tiling->shift[axis];
}

static inline uint32_t cell_in_tile(const struct tiling *tiling, uint64_t x, uint64_t y, uint64_t z) {
    uint64_t row = (z & (tile_side(tiling, 2) - 1)) << tiling->shift[1] | (y & (tile_side(tiling, 1) - 1));
    return (uint32_t)(row << tiling->shift[0] | (x & (tile_side(tiling, 0) - 1)));
}

static inline void position_in_tile(const struct tiling *tiling, uint32_t cell, uint32_t position[3]) {
    position[0] = cell & (tile_side(tiling, 0) - 1);
    position[1] = cell >> tiling->shift[0] & (tile_side(tiling, 1) - 1);
    position[2] = cell >> (tiling->shift[0] + tiling->shift[1]);
}

static inline struct component_address address_at(const struct tiling *tiling, const uint64_t at[3]) {
    const uint32_t *shift = tiling->shift;
    return (struct component_address){
        cell_index(tiling->tiles, at[0] >> shift[0], at[1] >> shift[1], at[2] >> shift[2]),
        cell_in_tile(tiling, at[0], at[1], at[2])};
}

static inline struct component_address address_of_index(const struct tiling *tiling, uint64_t index) {
    uint64_t position[3] = {index};
    if (index >= tiling->extent[0]) cell_position(tiling->extent, index, position);
    return address_at(tiling, position);
}

#endif

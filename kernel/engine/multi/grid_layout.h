/* What a cell space adds to a multi_engine. */
#ifndef PDEVS_ENGINE_MULTI_GRID_LAYOUT_H
#define PDEVS_ENGINE_MULTI_GRID_LAYOUT_H

#include "engine/multi/engine.h"

/* The way from a cell to a neighbour. */
struct hop {
    struct multi_tile *tile; /* NULL if it is not stored, or lies beyond the border */
    int32_t cells;           /* its number in that tile, less the cell's own */
    bool outside;
    uint64_t keys; /* that tile's key, less that of the cell's own */
};

/* A message of the input, and one of the tiles that it is for. */
struct tile_input {
    uint64_t key;
    size_t message;
};

/* A message of the input, and the cells of one group that it is for. */
struct group_input {
    uint64_t cells;
    size_t message;
    size_t next; /* of the same group, or SIZE_MAX */
};

/* The input of the tile that a shard is at, so that a cell looks only at the messages for its group. */
struct input_index {
    uint64_t epoch;
    size_t first[GROUP_CELLS]; /* by group: in `entries`, or SIZE_MAX */
    VECTOR(struct group_input) entries;
    VECTOR(pdevs_message) bag;
};

/* Where the tables by edge class would be too large: a copy of the states of the tile that a shard is at and
 * of all within its reach, in which every cell finds its neighbours at the same offsets. */
struct surroundings {
    uint64_t epoch;
    uint64_t reads; /* that the cells on the edge may have made in this epoch without the copy */
    bool copied;
    unsigned char *states; /* made when first needed */
};

/* When the tables of an edge class were made. */
struct edge_class {
    uint64_t visit;
    bool inland; /* for such a tile: then its hops lead to the same cells and keys from any other */
};

/* A shard's own. The cells of a tile that are equally far from each nearby edge form an edge class: they
 * reach their neighbours by the same hops and offsets, which are worked out once in each of the call's
 * visits. */
struct neighbour_cache {
    _Alignas(CACHE_LINE) struct edge_class *classes;
    struct hop *hops;          /* by edge class and slot */
    ptrdiff_t *offsets;        /* likewise */
    const struct hop *current; /* of the cell on the edge that was last looked around from */
    struct surroundings surroundings;
    struct input_index input;
};

struct grid_topology {
    struct multi_engine engine;
    const struct grid *grid;
    unsigned char *default_states, *border; /* a tile's worth of each state, in place of a tile */
    ptrdiff_t *inner_offsets;
    int32_t *inner_hops;                   /* by slot, for a cell off the edge */
    struct group64 *whole_groups;          /* of a new tile that does not stick out of the grid */
    uint16_t *whole_edge_classes;          /* by cell, likewise */
    uint32_t edge_classes[3];              /* along each axis */
    struct neighbour_cache *caches;        /* by shard; their tables are NULL if they would be too large */
    uint64_t surrounding_sides[3];         /* of a shard's surroundings */
    ptrdiff_t *surrounding_offsets;        /* by slot, in them; NULL if they are not used */
    pdevs_box *rank_boxes;                 /* of the neighbouring ranks */
    VECTOR(pdevs_box) located;             /* by message of the input */
    VECTOR(struct tile_input) tile_inputs; /* by key, then by message */
};

static inline struct grid_topology *grid_topology_of(const struct multi_engine *engine) {
    return (struct grid_topology *)engine;
}

static inline struct neighbour_cache *neighbour_cache_of(const struct tile_call *call) {
    const struct multi_engine *engine = call->shard->engine;
    return &grid_topology_of(engine)->caches[call->shard - engine->shards];
}

#endif

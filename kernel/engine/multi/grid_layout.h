/* What a cell space adds to a space. */
#ifndef PDEVS_ENGINE_MULTI_GRID_LAYOUT_H
#define PDEVS_ENGINE_MULTI_GRID_LAYOUT_H

#include "engine/multi/space.h"

/* The way from a cell to a neighbour. */
struct hop {
    struct tile *tile; /* NULL if it is not stored, or lies beyond the border */
    int32_t cells;     /* its number in that tile, less the cell's own */
    bool outside;
};

/* A message of the input, and one of the tiles that it is for. */
struct hearing {
    uint64_t key;
    size_t message;
};

/* A lane's own. The cells of a tile that are equally far from each nearby edge form a group: they reach
 * their neighbours by the same hops and offsets, which are worked out once in a visit to the tile. */
struct outlook {
    _Alignas(CACHE_LINE) uint64_t *visits; /* by group: when its tables were made */
    struct hop *hops;                      /* by group and slot */
    ptrdiff_t *offsets;                    /* likewise */
    const struct hop *current;             /* of the cell on the edge that was last looked around from */
    VECTOR(pdevs_message) bag;
};

struct lattice {
    struct space space;
    const struct grid *grid;
    unsigned char *blank, *border; /* a tile's worth of each state, in place of a tile */
    ptrdiff_t *inner_offsets;
    int32_t *inner_hops;             /* by slot, for a cell off the edge */
    uint64_t *whole_edges;           /* by word, of a tile that does not stick out of the grid */
    uint16_t *whole_groups;          /* by cell, likewise */
    uint32_t groups[3];              /* along each axis */
    struct outlook *outlooks;        /* by lane; their tables are NULL if they would be too large */
    pdevs_box *slabs;                /* of the peers */
    VECTOR(pdevs_box) located;       /* by message of the input */
    VECTOR(struct hearing) hearings; /* by key, then by message */
};

static inline struct lattice *lattice_of(const struct space *space) {
    return (struct lattice *)space;
}

static inline struct outlook *outlook_of(const struct tile_call *call) {
    const struct space *space = call->lane->space;
    return &lattice_of(space)->outlooks[call->lane - space->lanes];
}

#endif

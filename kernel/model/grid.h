/* The checked geometry and the initial regions of a cell space, shared by its forms. */
#ifndef PDEVS_MODEL_GRID_H
#define PDEVS_MODEL_GRID_H

#include "model/box.h"

#define MAX_GRID_EXTENT ((uint64_t)1 << 40) /* along one axis */
#define MAX_GRID_CELLS ((uint64_t)1 << 62)
#define MAX_GRID_REACH 1024
#define MAX_NEIGHBOURS (1U << 16)

struct region {
    pdevs_box box;     /* inside the grid, and no extent is 0 */
    const void *state; /* or NULL, for `generate` */
    pdevs_generate_fn *generate;
    void *user;
};

struct grid {
    uint32_t dimensions;
    uint64_t extent[3]; /* 1 along the axes that it lacks */
    bool wrap[3];
    uint32_t reach[3];           /* the largest offset along each axis; it may exceed the extent */
    const pdevs_offset *offsets; /* distinct, and (0, 0, 0) only with `may_list_self` */
    size_t offset_count;
    size_t state_size;
    const void *default_state, *border_state;
    VECTOR(struct region) regions;
};

/* Checks the geometry and keeps it in the model, or returns NULL with the error set. A NULL default state
 * is zero bytes and a NULL border is the default. Put the result in the type's `grid`, which is what
 * pdevs_grid_fill and pdevs_grid_generate look for; the type's extent and fingerprint then follow from it. */
struct grid *pdevs__grid_create_any(pdevs_model *model, const pdevs_grid_def *def, size_t state_size,
                                    const void *default_state, const void *border_state, bool may_list_self);

/* Likewise, for the forms in which a cell is not among its own neighbours. */
static inline struct grid *pdevs__grid_create(pdevs_model *model, const pdevs_grid_def *def,
                                              size_t state_size, const void *default_state,
                                              const void *border_state) {
    return pdevs__grid_create_any(model, def, state_size, default_state, border_state, false);
}

/* Adds the trait of the border state, unless no cell has a neighbour beyond the border. */
pdevs_status pdevs__grid_add_border_trait(pdevs_model *model, pdevs_id space, uint64_t value);

/* Writes the initial states of `count` cells along x that lie in the region. */
void pdevs__region_row(const struct grid *grid, const struct region *region, uint64_t x, uint64_t y,
                       uint64_t z, size_t count, void *states);

/* The cells that a message is for, by a `locate` function that may be NULL; false if there are none. */
bool pdevs__grid_locate(const struct grid *grid, void (*locate)(void *, const pdevs_message *, pdevs_box *),
                        void *user, const pdevs_message *message, pdevs_box *box);

/* Whether some cell of one box may have a neighbour in the other. */
bool pdevs__grid_within_reach(const struct grid *grid, const pdevs_box *a, const pdevs_box *b);

/* The tiles that hold a cell within reach of the border, each in just one of the ranges. */
struct rim {
    struct tile_range ranges[6];
    uint64_t count;
};

/* Of the tiles that meet a box, which may be empty. A tile is 1 << shift cells long. */
struct rim pdevs__grid_rim(const struct grid *grid, const pdevs_box *box, const uint32_t shift[3]);
void pdevs__rim_place(const struct rim *rim, uint64_t n, uint64_t place[3]);

/* The cell at `offset` from `position`; false if that is beyond the border. */
bool pdevs__grid_neighbour(const struct grid *grid, const uint64_t position[3], pdevs_offset offset,
                           uint64_t neighbour[3]);

#endif

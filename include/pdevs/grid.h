/* The geometry and the initial states of a cell space, in any of its forms. */
#ifndef PDEVS_GRID_H
#define PDEVS_GRID_H

#include <pdevs/model.h>

PDEVS_BEGIN_C

typedef enum pdevs_neighbourhood {
    PDEVS_MOORE = 0,
    PDEVS_VON_NEUMANN = 1,
    PDEVS_OFFSETS = 2 /* the list in `offsets`; only in Cell-DEVS may it have (0, 0, 0) */
} pdevs_neighbourhood;

typedef struct pdevs_offset {
    int32_t x, y, z;
} pdevs_offset;

/* The cell at (x, y, z) has the index (z * extent[1] + y) * extent[0] + x. Moore and von Neumann
 * neighbours are numbered in the order of that index, without the cell itself. */
typedef struct pdevs_grid_def {
    size_t struct_size;
    uint64_t extent[3]; /* x, y, z; 0 for the axes that a 1-D or 2-D space lacks */
    bool wrap[3];       /* otherwise what lies outside holds the border value */
    pdevs_neighbourhood neighbourhood;
    uint32_t radius; /* 0 means 1 */
    const pdevs_offset *offsets;
    size_t offset_count;
} pdevs_grid_def;

/* An extent of 0 counts as 1 along y and z, so that a 1-D or 2-D box can leave them out. Along x it
 * makes the box empty. */
typedef struct pdevs_box {
    uint64_t origin[3], extent[3];
} pdevs_box;

/* Sets the states of `count` cells along x from (x, y, z). They arrive holding the default state. It runs
 * when a simulation starts, on any thread and maybe more than once for a cell, so it must be pure. */
typedef void pdevs_generate_fn(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states);

/* Gives a region one initial state. Cells start in the space's default state, and later regions lie over
 * earlier ones. A NULL box is the whole grid. */
PDEVS_API pdevs_status pdevs_grid_fill(pdevs_model *model, pdevs_id space, const pdevs_box *box,
                                       const void *state);
/* Likewise, with states from a function. `user` must stay valid for as long as simulations of the model are
 * created. */
PDEVS_API pdevs_status pdevs_grid_generate(pdevs_model *model, pdevs_id space, const pdevs_box *box,
                                           pdevs_generate_fn *generate, void *user);

PDEVS_END_C

#endif

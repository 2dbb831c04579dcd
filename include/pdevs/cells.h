/* Cell spaces written per cell: a multiPDEVS model of one type of component on a grid.
 *
 * A cell's influencers are its neighbours, in the order of the neighbourhood. Its influencees are the same,
 * in the same slots, and then the opposite of each listed offset whose opposite is not listed: so it can
 * reach every cell that reads it. Beyond the border a read gives the border state and a proposal is dropped.
 *
 * A cell is *idle* while it is passive and its bytes, padding included, are those of the default state. Idle
 * cells are not stored, so they keep no clock: once time has moved on, the elapsed time of an idle cell
 * counts from time 0, as that of the border does. */
#ifndef PDEVS_CELLS_H
#define PDEVS_CELLS_H

#include <pdevs/grid.h>
#include <pdevs/multi.h>

PDEVS_BEGIN_C

typedef struct pdevs_cells_def {
    size_t struct_size;
    const pdevs_grid_def *grid;
    const pdevs_component_def *cell;
    const void *default_state; /* NULL: zero bytes */
    const void *border_state;  /* NULL: the default state */
    /* At time 0, cell 0 is tried in the default state among neighbours in that state. If it is passive, all
     * such cells are taken to be. Set this to have every cell asked regardless. */
    bool restless;
    pdevs_ports inputs, outputs;
    /* Narrows `box`, at first the whole grid, to the cells whose bag is to hold a message. It must be pure,
     * and is given the cell's `user`. What lies outside the grid is ignored, and an x extent of 0 means no
     * cell. NULL: every cell gets every message, idle or not. */
    void (*locate)(void *user, const pdevs_message *message, pdevs_box *box);
} pdevs_cells_def;

/* Adds the space. Set its cells with pdevs_grid_fill and pdevs_grid_generate. */
PDEVS_API pdevs_status pdevs_add_cells(pdevs_model *model, pdevs_id parent, const char *name,
                                       const pdevs_cells_def *def, pdevs_id *id);

/* Where the cell that a callback runs for lies. A component of a multi is at (index, 0, 0). */
PDEVS_API void pdevs_cell_position(pdevs_context *context, uint64_t position[3]);

PDEVS_END_C

#endif

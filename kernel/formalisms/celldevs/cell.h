/* The atomic model that each cell of a Cell-DEVS space is. */
#ifndef PDEVS_FORMALISMS_CELLDEVS_CELL_H
#define PDEVS_FORMALISMS_CELLDEVS_CELL_H

#include "model/grid.h"

#include <pdevs/celldevs.h>

/* Of one cell of an irregular space. */
struct neighbour_list {
    pdevs_neighbours neighbours;
    uint32_t own_slot; /* or PDEVS_NONE */
};

/* A cell's atomic state is the modeller's state, then, at the offsets below:
 *   clocks      absolute times: the timer, then when each queued value is due, ascending, INFINITY if unused
 *   queue       the values on their way, with zero bytes in the unused places
 *   neighbours  the latest value of each
 * Its inputs are the space's, then one for each neighbour.
 * This layout, the ports and the order of the couplings are part of the checkpoint format.
 *
 * An irregular space has a type of cell for each number of neighbours. Each has a copy of this struct, which
 * differs from the space's only in atomic_size. */
struct celldevs {
    pdevs_celldevs_fn *local;
    void *user;
    const struct grid *grid;
    pdevs_id space;
    pdevs_port own_inputs;
    uint32_t queue_length;
    pdevs_celldevs_delay delay;
    bool has_mirrors; /* in `mirrors` or as some list's own_slot */
    size_t value_size;
    size_t clocks_at, queue_at, neighbours_at, atomic_size;
    /* The neighbours that are the cell itself: (0, 0, 0), and others on a small wrapped grid. An atomic
     * cannot be coupled to itself, so it fills these in as it sends. */
    const uint32_t *mirrors;
    size_t mirror_count;
    struct neighbour_list *lists; /* by cell; NULL unless the space is irregular */
};

/* Sets the offsets, and the atomic_size of a cell with so many neighbours. */
void pdevs__celldevs_lay_out(struct celldevs *cells, size_t neighbours);
/* Sets the callbacks, state_size, user and spec of the cells' type. */
void pdevs__celldevs_behave(struct celldevs *cells, struct type *type);

/* Empties the queue and makes the cell wake at `now`; with `announce` it also sends its value then. */
void pdevs__celldevs_reset(const struct celldevs *cells, void *state, double now, bool announce);

static inline bool is_celldevs(const struct type *type) {
    return type->kind == PDEVS_NODE_COUPLED && type->grid;
}

static inline pdevs_id celldevs_node(const struct celldevs *cells, uint64_t index) {
    return cells->space + 1 + (pdevs_id)index;
}

#endif

/* Cell-DEVS: a modular cell space. It is a coupled model whose cells are atomics. Each keeps a copy of its
 * neighbours' values, and tells them of its own by message, after a delay. A cell may be its own neighbour,
 * by the offset (0, 0, 0) or in its list: it then hears its own value as the others do, after the delay.
 *
 * The cell with the index i is the node space + 1 + i. Couple it to the space's ports with pdevs_connect:
 * it has the space's inputs, under the same numbers, and its output 0 carries its value. Set cells with
 * pdevs_grid_fill and pdevs_grid_generate, and reach them with pdevs_sim_read and pdevs_sim_write. */
#ifndef PDEVS_CELLDEVS_H
#define PDEVS_CELLDEVS_H

#include <pdevs/context.h>
#include <pdevs/grid.h>

PDEVS_BEGIN_C

/* What becomes of a value that is still on its way when the cell announces another. */
typedef enum pdevs_celldevs_delay {
    PDEVS_CELLDEVS_TRANSPORT = 0, /* every value arrives, each at its own time */
    PDEVS_CELLDEVS_INERTIAL = 1,  /* the new one cancels it; if they are equal, the old one goes on */
    PDEVS_CELLDEVS_HYBRID = 2     /* it arrives only if it is due before the new one */
} pdevs_celldevs_delay;

/* A cell of an irregular space whose value another hears. */
typedef struct pdevs_neighbour {
    uint64_t cell; /* its index */
    double weight; /* what it means is up to the local function */
} pdevs_neighbour;

/* Those that one cell hears, each at most once. They need not hear it. */
typedef struct pdevs_neighbours {
    const pdevs_neighbour *items;
    size_t count;
} pdevs_neighbours;

/* Made by the kernel for one call of the local function, which may write the first two members. */
typedef struct pdevs_celldevs_step {
    double announce_after;  /* send the value, as the call leaves it, after this delay; at first INFINITY */
    double wake_after;      /* the cell's timer; at first the time that is left of it, or INFINITY */
    const void *neighbours; /* an array of their latest values, in the order of the neighbourhood */
    pdevs_bag input;        /* what came to the cell's own inputs */
    bool woken;             /* the timer ran out; also at time 0, and after the host's write */
    bool heard;             /* some neighbour's value has just arrived */
} pdevs_celldevs_step;

/* Runs when the cell is woken, hears a neighbour, gets input or has just sent a value: once for all that
 * happens in one step. context->node is the space and context->index the cell. */
typedef void pdevs_celldevs_fn(pdevs_context *context, void *state, pdevs_celldevs_step *step);

typedef struct pdevs_celldevs_def {
    size_t struct_size;
    const char *name;
    const pdevs_grid_def *grid;
    size_t state_size;
    size_t value_size;         /* a cell's value is so many bytes at the start of its state; 0 for all */
    const void *default_state; /* NULL: zero bytes */
    const void *border_state;  /* NULL: the default state */
    pdevs_celldevs_delay delay;
    uint32_t queue_length; /* a cell with more values on their way fails the run; 0 means 4 */
    pdevs_celldevs_fn *local;
    pdevs_ports inputs, outputs;
    void *user;
    /* An irregular space has a list for each of `cell_count` cells. Without `grid` they are a row along x.
     * With it, they are laid out by its extent, and it must give nothing else. */
    const pdevs_neighbours *neighbours;
    size_t cell_count;
} pdevs_celldevs_def;

/* Adds the space as a coupled model, and its cells after it. */
PDEVS_API pdevs_status pdevs_add_celldevs(pdevs_model *model, pdevs_id parent, const char *name,
                                          const pdevs_celldevs_def *def, pdevs_id *id);

/* In the local function of an irregular space: the cell's list, in the order of step->neighbours. */
PDEVS_API pdevs_neighbours pdevs_celldevs_neighbours(pdevs_context *context);

/* In a local function: drops the values on their way that are due after `delay` or later; with 0, all. So a
 * cell of a transport space can have a kind of delay of its own. */
PDEVS_API void pdevs_celldevs_cancel(pdevs_context *context, pdevs_celldevs_step *step, double delay);

PDEVS_END_C

#endif

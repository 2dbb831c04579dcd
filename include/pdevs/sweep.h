/* Cell spaces whose cells step in lockstep and write only themselves: one loop over arrays.
 *
 * The space steps at whole multiples of its period: at the first one, and then at the next one after each
 * step in which a cell was reported, each input and each write by the host.
 *
 * A cell is *due* if the pass before reported it active, or reported it or a neighbour changed. A cell that
 * an input or the host wrote counts as changed. Any other cell is *quiet*. The kernel steps every due cell
 * and whichever quiet ones it likes, in blocks of any shape. Results do not depend on that, provided that:
 *
 *  1. What happens to a cell depends only on its own fields, its neighbours' shared fields, its position,
 *     the time, the pass and its random stream.
 *  2. Stepping a quiet cell changes, reports, counts and emits nothing.
 *  3. A cell in the default state among neighbours in that state is quiet, unless `restless` is set.
 *
 * The `checked` option of a simulation tests these conditions. */
#ifndef PDEVS_SWEEP_H
#define PDEVS_SWEEP_H

#include <pdevs/context.h>
#include <pdevs/grid.h>
#include <pdevs/simd.h>

PDEVS_BEGIN_C

#define PDEVS_MAX_FIELDS 64

/* A member of the cell's state struct. Each is stored as an array of its own. */
typedef struct pdevs_field_def {
    const char *name;
    size_t offset, size;
    bool shared; /* neighbours read it */
} pdevs_field_def;

/* The cells of a block with low <= position < high along each axis. Empty if low[0] >= high[0]. */
typedef struct pdevs_bounds {
    int32_t low[3], high[3];
} pdevs_bounds;

/* Cell (x, y, z) of the block is element x + y * stride_y + z * stride_z of every field's array.
 *
 * Each row starts at an address that is a multiple of the greatest power of two, up to 64, that divides
 * `lanes` times the field's size. It may be read and written as if `width` were rounded up to a multiple of
 * `lanes`. Those extra elements hold no cells: neither report nor count them. */
typedef struct pdevs_block {
    uint64_t origin[3]; /* the position of cell (0, 0, 0) in the grid */
    int32_t width, height, depth;
    uint32_t pass;
    ptrdiff_t stride_y, stride_z;
    /* By field. A shared field can also be read at the neighbours of every cell, at offsets that may be
     * negative: wrapping and the border value are already in place. */
    const void *const *before;
    /* By field. Write a shared field for every cell, changed or not. Any other is updated in place, so
     * that after[f] == before[f]. NULL in the output function. */
    void *const *after;
    /* The callback's results, which start empty. Bounds may take in other cells than those reported, but
     * must stay empty if there are none. */
    pdevs_bounds active;  /* cells that must step again even if nothing around them changes */
    pdevs_bounds changed; /* cells in which any shared field changed */
    uint64_t transitions; /* what to add to the run's count of internal transitions */
} pdevs_block;

typedef void pdevs_sweep_fn(pdevs_context *context, pdevs_block *block);

/* Made by PDEVS_RULE, in pdevs/rule.h. */
typedef struct pdevs_rule pdevs_rule;

typedef struct pdevs_sweep_def {
    size_t struct_size;
    const char *name;
    const pdevs_grid_def *grid;
    size_t state_size;
    const pdevs_field_def *fields; /* disjoint; bytes outside them always read as the default state's */
    size_t field_count;
    const void *default_state; /* NULL: zero bytes */
    const void *border_state;  /* NULL: the default state */
    double period;             /* 0 means 1 */
    uint32_t passes; /* sweeps in a step, each seeing the one before, as for Runge-Kutta stages; 0 means 1 */
    uint32_t lanes;  /* the cells in one of the callback's vectors: a power of two up to 64; 0 means 1 */
    bool restless;   /* the default state is not quiet: every cell is stored, and is due at first */
    pdevs_sweep_fn *step;
    pdevs_ports inputs, outputs;
    /* Runs before each step, over the same cells, and emits through pdevs_block_cell. May be NULL. */
    pdevs_sweep_fn *output;
    /* Narrows `box`, at first the whole grid, to the cells that a message is for. It must be pure. What
     * lies outside the grid is ignored, and an x extent of 0 means no cell. NULL: every cell. */
    void (*locate)(void *user, const pdevs_message *message, pdevs_box *box);
    /* Applies a message to one of those cells, which is context->index. Messages are applied in the order
     * of the bag, after the step if there is one at this time. NULL: input is ignored. */
    void (*external)(pdevs_context *context, void *state, const pdevs_message *message);
    void *user;
    /* Stands for `step`, `state_size`, `fields`, `lanes` and the grid's neighbourhood: leave those zero. It
     * sets `restless` if it needs to, and `user` points to its parameters. */
    const pdevs_rule *rule;
    pdevs_simd simd; /* the widest version of the rule that may run */
    /* Set it unless `step` calls pdevs_sim_stop. Cells may then take several steps while they are in cache,
     * ahead of distant ones, which makes a large grid faster and changes no result. A rule implies it. */
    bool may_run_ahead;
} pdevs_sweep_def;

/* Adds the space. Set its cells with pdevs_grid_fill and pdevs_grid_generate. */
PDEVS_API pdevs_status pdevs_add_sweep(pdevs_model *model, pdevs_id parent, const char *name,
                                       const pdevs_sweep_def *def, pdevs_id *id);

/* NULL if the engine keeps each field of this space in one bit, and steps whole words of cells. It does so
 * for most rules whose fields are all bools. Otherwise the reason why not, such as "it draws", which lasts
 * for good. It calls the rule. */
PDEVS_API const char *pdevs_sweep_why_bytes(const pdevs_model *model, pdevs_id space);

/* Makes `context` that of one cell of the block, and returns it: for the cell's random stream, which starts
 * afresh with each call, for pdevs_emit, and so that pdevs_fail names the cell. */
PDEVS_API pdevs_context *pdevs_block_cell(pdevs_context *context, const pdevs_block *block, int32_t x,
                                          int32_t y, int32_t z);

/* Reports a cell: grows `active` or `changed` to hold it. */
static inline void pdevs_bounds_add(pdevs_bounds *bounds, int32_t x, int32_t y, int32_t z) {
    if (x < bounds->low[0]) bounds->low[0] = x;
    if (y < bounds->low[1]) bounds->low[1] = y;
    if (z < bounds->low[2]) bounds->low[2] = z;
    if (x >= bounds->high[0]) bounds->high[0] = x + 1;
    if (y >= bounds->high[1]) bounds->high[1] = y + 1;
    if (z >= bounds->high[2]) bounds->high[2] = z + 1;
}

PDEVS_END_C

#endif

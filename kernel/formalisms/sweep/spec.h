/* A sweep as the model holds it, and the rules that every simulator of one follows.
 *
 * Clock: the sweep is first due at sweep_tick(0). After a transition at a tick it is due at the next tick if
 * the last pass reported any cell, and after any input that `external` takes or any write in any case.
 * Transition: at a tick, every pass in turn, stopping after one with a fault; counts.internal grows by the
 * blocks' `transitions`. Then the bag, one message at a time, stopping likewise; counts.external grows by
 * one for each cell and message. One event with no index and no data is journalled, by rank 0: internal,
 * external or confluent.
 * Checkpoint: stretches hold whole state structs, with last = now and next = INFINITY, and may leave out
 * cells in the default state. On resuming it is safe to step every cell. */
#ifndef PDEVS_FORMALISMS_SWEEP_SPEC_H
#define PDEVS_FORMALISMS_SWEEP_SPEC_H

#include "model/grid.h"
#include "run/call.h"
#include "run/composite.h"

#include <pdevs/sweep.h>

#define MAX_PASSES 1024

/* The `spec` of a type of kind PDEVS_NODE_SWEEP. */
struct sweep_spec {
    const struct grid *grid;
    /* With its defaults filled in and `fields` in the model. Its name, grid, states and ports are cleared:
     * see `grid` and the type. */
    pdevs_sweep_def def;
    bool is_all_bools; /* a rule whose fields are: a simulator stores any byte but 0 as 1 */
};

static inline void make_bools(unsigned char *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) bytes[i] = bytes[i] != 0;
}

static inline const struct sweep_spec *sweep_spec_of(const pdevs_model *model, pdevs_id node) {
    return type_of(model, node)->spec;
}

/* The first multiple of the period after `time`, or NaN if it is lost to rounding. */
double pdevs__sweep_tick_after(double period, double time);
/* That after run->now. A fault, and INFINITY, if it is lost. */
double pdevs__sweep_tick(struct run *run, pdevs_id node);

/* Collective. Whether to stop after a pass or a message: some rank has a fault that no later one of this
 * node could precede. A fault of a later node does not count, since simulators order nodes freely. */
bool pdevs__sweep_halted(struct run *run, pdevs_id node);
/* Likewise, for the faults of this rank alone. */
bool pdevs__sweep_halted_here(const struct run *run, pdevs_id node);

/* Prepares a call for `step` (STAGE_TRANSITION), `output` (STAGE_OUTPUT) or `external` (STAGE_TRANSITION). */
void pdevs__sweep_call_begin(struct call *call, struct worker *worker, enum stage stage, pdevs_id node);

static inline pdevs_bounds bounds_empty(void) {
    return (pdevs_bounds){{INT32_MAX, INT32_MAX, INT32_MAX}, {0, 0, 0}};
}

static inline bool bounds_are_empty(const pdevs_bounds *bounds) {
    return bounds->low[0] >= bounds->high[0];
}

/* Runs `step` or `output` on a block, after clearing its results. The caller counts `transitions`. */
static inline void sweep_call_block(struct call *call, pdevs_sweep_fn *callback, pdevs_block *block) {
    block->active = block->changed = bounds_empty();
    block->transitions = 0;
    call->context.index = PDEVS_NO_INDEX;
    call->draws = (uint64_t)block->pass << 32;
    callback(&call->context, block);
}

/* The cells that a message is for, within the grid; false if there are none or there is no `external`. */
bool pdevs__sweep_locate(const struct sweep_spec *spec, const pdevs_message *message, pdevs_box *box);

/* Applies the message at `position` in the bag to one cell. */
static inline void sweep_call_external(struct call *call, const struct sweep_spec *spec, uint64_t index,
                                       void *state, pdevs_bag bag, size_t position) {
    call->context.index = index;
    call->draws = (uint64_t)(MAX_PASSES + position) << 32;
    spec->def.external(&call->context, state, &bag.messages[position]);
}

/* Whether the fields of all these state structs are those of the default state. */
bool pdevs__sweep_states_are_default(const struct sweep_spec *spec, const void *states, size_t count);

/* So much more than a row lets the short rows of a thin grid share stretches. */
#define SWEEP_SAVE_BYTES ((size_t)4 << 10)

/* Puts the cells of a box into a checkpoint, without the default states at the ends of its rows. The buffer
 * holds at least one row. */
void pdevs__sweep_save_box(struct composite *composite, const pdevs_box *box, unsigned char *buffer,
                           size_t buffer_size, stretch_fn *put, void *user);

/* The checked mode. Call it for a block just before `step` or `output`, as the call's stage says: it tries
 * each cell alone, leaves the block and the counts as they were, and records a fault for a breach.
 * If it returns false, leave the callback out. */
bool pdevs__sweep_check_block(struct call *call, const pdevs_block *block);
/* Likewise for the condition on the default state: call it on starting. */
void pdevs__sweep_check_default(struct run *run, pdevs_id node);

#endif

/* Modularisation: a multiPDEVS model as a coupled model of atomics that hold copies of what they read.
 *
 * Step k of an instant becomes steps 3k to 3k + 2: outputs and transitions, then proposals and reactions,
 * then the new states and time advances. The callbacks are the same, and see the same values. */
#ifndef PDEVS_MODULAR_H
#define PDEVS_MODULAR_H

#include <pdevs/multi.h>

PDEVS_BEGIN_C

typedef struct pdevs_modular_def {
    size_t struct_size;
    /* Another model, which the call freezes and keeps alive, and its node from pdevs_add_multi. */
    pdevs_model *source;
    pdevs_id multi;
    /* What waits between two steps is in a state, whose size is fixed. More than this fails the run. */
    uint32_t max_proposals;   /* of one transition; 0 means two for the component and for each influencee */
    uint64_t max_held_inputs; /* that arrive between two steps 3k, and wait for the later; 0 means 256 */
} pdevs_modular_def;

/* Adds a coupled model with the ports of the multi. Component i becomes the atomic `*id + 1 + i`, whose state
 * starts with the component's; pdevs_model_node gives its whole size. */
PDEVS_API pdevs_status pdevs_add_modular(pdevs_model *model, pdevs_id parent, const char *name,
                                         const pdevs_modular_def *def, pdevs_id *id);

PDEVS_END_C

#endif

/* A module: the atomic that stands for one multiPDEVS component. */
#ifndef PDEVS_FORMALISMS_MODULAR_MODULE_H
#define PDEVS_FORMALISMS_MODULAR_MODULE_H

#include "formalisms/multi/spec.h"

/* The three steps that one multiPDEVS step takes. The number of the step keeps all modules in time. */
enum substep { SUBSTEP_TRANSITION, SUBSTEP_REACTION, SUBSTEP_TIME_ADVANCE, SUBSTEPS };

static inline enum substep substep_of(const pdevs_context *context) {
    return (enum substep)(context->step % SUBSTEPS);
}

/* What the modules of one node share. */
struct modular {
    pdevs_model *source;
    struct multi_spec spec; /* a shallow copy, whose `node` is the coupled model */
    pdevs_ports inputs, outputs;
};

/* Its state is the component's, then the clock, the copies and the outbox.
 * Its inputs are the multi's, then one for proposals, then one for each influencer's state.
 * Its outputs are the multi's, then one for its state, then one for each influencee's proposals.
 * These layouts, the substeps and the order of the couplings are part of the checkpoint format. */
struct module {
    const struct modular *whole;
    uint32_t index;
    const uint32_t *others[2]; /* by relation: ascending, distinct, and without itself */
    uint32_t other_count[2];
    size_t clock, outbox; /* offsets in the state */
    const size_t *copies; /* likewise, by influencer */
    size_t outbox_capacity, outbox_stride;
};

struct module_clock {
    double last, next;       /* the component's clock, which the module's own transitions do not disturb */
    uint32_t proposal_count; /* proposals in the outbox */
    uint16_t scheduled;      /* false until `next` is known */
    uint16_t restarts;       /* its clock restarts in this round */
};

/* A copy is the influencer's `last`, and an entry of the outbox is the receiver's index. The state or the
 * proposal follows at this offset, which aligns it. */
#define PAYLOAD 16

/* The position of `index` among the others, or their count. */
uint32_t pdevs__module_find(const struct module *module, enum relation relation, uint64_t index);

/* Sets the callbacks, and `user`. */
void pdevs__module_animate(pdevs_atomic_def *def, struct module *module);

/* Defines the atomic that holds input until the next SUBSTEP_TRANSITION, and gives it out on the same ports.
 */
pdevs_status pdevs__gate_define(pdevs_model *model, pdevs_ports ports, uint64_t capacity, pdevs_type *type);

#endif

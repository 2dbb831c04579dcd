/* Components on a graph that all change at each tick, as a multiPDEVS model in which each proposes its next
 * state to itself. A tick may have several stages, which are steps of one instant. */
#ifndef PDEVS_FORMALISMS_SYSTEMS_LOCKSTEP_H
#define PDEVS_FORMALISMS_SYSTEMS_LOCKSTEP_H

#include "model/model.h"

#include <pdevs/network.h>

/* One callback of a component. context->user is the modeller's. */
struct move {
    pdevs_context *context;
    const struct lockstep *lockstep;
    const void *state;
    void *next; /* starts as a copy of `state`; NULL for `output` */
    const void *const *influencers;
    size_t count;
    uint64_t ticks; /* that are done */
    uint32_t stage; /* the one to take next */
};

struct lockstep {
    const char *name;
    pdevs_ports inputs, outputs;
    size_t state_size;
    size_t initial_size; /* the start of a state that the modeller gives */
    double step;
    uint32_t stages;
    bool input_first; /* input in the step of a stage comes before it, not after */
    void (*advance)(const struct move *move);
    void (*output)(const struct move *move);                                 /* optional; before a tick */
    void (*external)(const struct move *move, const pdevs_message *message); /* optional */
    const void *def; /* for those three; it lives as long as the model */
    void *user;
};

pdevs_status pdevs__lockstep_add(pdevs_model *model, pdevs_id parent, const char *name,
                                 const struct lockstep *lockstep, pdevs_graph graph, const void *initial,
                                 pdevs_id *id);

#endif

/* multiPDEVS: components that read each other's states, and change them by proposals.
 *
 * After the imminent components' outputs, a step has three parts. Transitions read influencers and post
 * proposals, but change nothing. Each component that got proposals reacts, once. Then those, and the ones
 * that were imminent, restart their clocks and take a new time advance. No other is rescheduled. */
#ifndef PDEVS_MULTI_H
#define PDEVS_MULTI_H

#include <pdevs/context.h>
#include <pdevs/model.h>

#include <string.h>

PDEVS_BEGIN_C

/* A component's way to the others, made by the kernel and valid during one callback. Its influencers and its
 * influencees are each in slots that count from 0. */
typedef struct pdevs_component {
    size_t influencer_count, influencee_count;
    /* The rest is for the inline functions below. */
    size_t direct_count;
    const char *origin;
    const ptrdiff_t *offsets;
    void *room;
    size_t room_size;
} pdevs_component;

/* The slot of the component itself, which it may always read and propose to. */
#define PDEVS_SELF SIZE_MAX

typedef struct pdevs_proposal {
    const void *data;  /* aligned for any type of its size up to 16 */
    uint64_t proposer; /* an index within the node */
} pdevs_proposal;

/* Never empty. Ordered by proposer, then by order of emission. Valid during one callback. */
typedef struct pdevs_proposals {
    const pdevs_proposal *items;
    size_t count;
} pdevs_proposals;

/* The behaviour of a component or of a cell. Any callback may be NULL. */
typedef struct pdevs_component_def {
    size_t struct_size;
    const char *name;
    size_t state_size;
    size_t proposal_size; /* of those that it receives; 0 means state_size */
    /* Without this, a time advance that reads an influencer fails the run. It costs a pass in each step. */
    bool time_advance_reads_influencers;
    /* Sees the states that all the reactions of the step left. NULL: always passive. */
    double (*time_advance)(pdevs_context *context, const void *state, pdevs_component *self);
    /* Calls pdevs_emit, on the ports of the node. */
    void (*output)(pdevs_context *context, const void *state, pdevs_component *self);
    void (*internal)(pdevs_context *context, const void *state, pdevs_component *self);
    /* Runs when the node has input. It restarts no clock, unless it proposes. */
    void (*external)(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                     pdevs_bag input);
    /* NULL: internal, then external with an elapsed time of 0, both on the same state. */
    void (*confluent)(pdevs_context *context, const void *state, pdevs_component *self, pdevs_bag input);
    /* NULL: proposals are states, and the last one wins. */
    void (*reaction)(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals);
    void *user;
} pdevs_component_def;

typedef struct pdevs_multi_def {
    size_t struct_size;
    pdevs_ports inputs, outputs; /* shared by the components */
} pdevs_multi_def;

/* One component of a multi. */
typedef struct pdevs_member_def {
    size_t struct_size;
    const void *state; /* the initial one; NULL gives zero bytes */
    double elapsed;    /* in that state at time 0 */
    /* By slot: the indices of those that it reads, and of those that it proposes to. The lists are final, but
     * may name components that are yet to be added. */
    const uint64_t *influencers;
    size_t influencer_count;
    const uint64_t *influencees;
    size_t influencee_count;
} pdevs_member_def;

/* Adds a node without components; pdevs_multi_add gives it some. `def` may be NULL. */
PDEVS_API pdevs_status pdevs_add_multi(pdevs_model *model, pdevs_id parent, const char *name,
                                       const pdevs_multi_def *def, pdevs_id *id);
/* Defines a type of component, for pdevs_multi_add. */
PDEVS_API pdevs_status pdevs_define_component(pdevs_model *model, const pdevs_component_def *def,
                                              pdevs_type *type);
/* Adds a component. They count from 0 within their node. `def` and `index` may be NULL. */
PDEVS_API pdevs_status pdevs_multi_add(pdevs_model *model, pdevs_id multi, pdevs_type type,
                                       const pdevs_member_def *def, uint64_t *index);

/* For callbacks. A call that breaks a rule fails the run; a read then gives zero bytes. */

/* The same as pdevs_influencer, for its slow path and for languages that cannot inline it. */
PDEVS_API const void *pdevs_influencer_call(pdevs_component *self, size_t slot);
/* The same as pdevs_propose, likewise. */
PDEVS_API void pdevs_propose_call(pdevs_component *self, size_t slot, const void *data, size_t size);

/* An influencer's state. */
static inline const void *pdevs_influencer(pdevs_component *self, size_t slot) {
    if (PDEVS_PRIVATE_LIKELY(slot < self->direct_count)) return self->origin + self->offsets[slot];
    return pdevs_influencer_call(self, slot);
}

/* In a transition: posts a copy of `data` to an influencee. `size` must be the receiver's proposal size. */
static inline void pdevs_propose(pdevs_component *self, size_t slot, const void *data, size_t size) {
    if (slot == PDEVS_SELF && PDEVS_PRIVATE_LIKELY(size == self->room_size) && data) {
        memcpy(self->room, data, size);
        self->room_size = SIZE_MAX;
    } else {
        pdevs_propose_call(self, slot, data, size);
    }
}

/* The time since its clock last restarted: for one that is imminent, its whole time advance. */
PDEVS_API double pdevs_influencer_elapsed(pdevs_component *self, size_t slot);

/* The index of the component in a slot; PDEVS_NO_INDEX for what lies beyond the border of a cell space. */
PDEVS_API uint64_t pdevs_influencer_index(pdevs_component *self, size_t slot);
/* Likewise, for a slot among the influencees. */
PDEVS_API uint64_t pdevs_influencee_index(pdevs_component *self, size_t slot);

/* Like pdevs_influencer, but by index, which costs a search. */
PDEVS_API const void *pdevs_influencer_at(pdevs_component *self, uint64_t index);
/* Like pdevs_propose, but by index, which costs a search. */
PDEVS_API void pdevs_propose_to(pdevs_component *self, uint64_t index, const void *data, size_t size);

PDEVS_END_C

#endif

/* Calling a multiPDEVS component's callbacks, for any simulator.
 *
 * The public accessors check every rule and turn slots into indices; the simulator only has to say where a
 * state is and to take proposals. */
#ifndef PDEVS_FORMALISMS_MULTI_COMPONENT_H
#define PDEVS_FORMALISMS_MULTI_COMPONENT_H

#include "formalisms/multi/spec.h"
#include "run/call.h"

struct component_call;

/* `index` is always a component: the caller itself, or one that it may read or propose to. */
struct component_ops {
    const void *(*state)(struct component_call *call, uint64_t index);
    double (*elapsed)(struct component_call *call, uint64_t index); /* see shown_elapsed */
    /* It must copy the data. */
    void (*propose)(struct component_call *call, uint64_t index, const void *data, size_t size);
    /* Optional short cuts for a slot of a cell. They deal with the border themselves. */
    const void *(*state_in_slot)(struct component_call *call, size_t slot);
    void (*propose_to_slot)(struct component_call *call, size_t slot, const void *data, size_t size);
};

/* Zero it once, and free it at the end. A simulator embeds it as a first member. */
struct component_call {
    struct call call;
    pdevs_component self;
    const struct component_ops *ops;
    const struct multi_spec *spec;
    const pdevs_component_def *def;
    /* The checked mode lends copies of states, so that a stray write harms nobody else. */
    struct state_loan *loans;
    struct arena loan_data;
};

void pdevs__component_call_free(struct component_call *call, const pdevs_allocator *memory);

/* Begins a stage. In STAGE_OUTPUT the call emits through pdevs__emit_from_composite. */
void pdevs__component_begin(struct component_call *call, struct worker *worker, enum stage stage,
                            const struct multi_spec *spec, const struct component_ops *ops);
/* Makes the call that of one component. */
void pdevs__component_aim(struct component_call *call, uint64_t index);

/* These supply the defaults of missing callbacks and the checked mode's guards. They neither count nor
 * journal. */

void pdevs__component_output(struct component_call *call, const void *state);
/* For a component that is imminent, or has input and an external function. Returns which one it was. */
pdevs_event_kind pdevs__component_transition(struct component_call *call, const void *state, bool imminent,
                                             double elapsed, pdevs_bag input);
void pdevs__component_react(struct component_call *call, void *state, double elapsed,
                            pdevs_proposals proposals);
/* Give the result to call_deadline. */
double pdevs__component_time_advance(struct component_call *call, const void *state);

/* Whether every cell of a space is asked for its time advance at time 0. If not, only those are whose state
 * is not the default, and, if the time advance reads influencers, those with such an influencer or border. */
bool pdevs__cells_are_restless(struct worker *worker, const struct multi_spec *spec);

#endif

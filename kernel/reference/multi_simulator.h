/* The sequential simulator of section 3.3 of the multiPDEVS paper. Where the components are kept is left to
 * its two users: the composite of a multi and that of a cell space. */
#ifndef PDEVS_REFERENCE_MULTI_SIMULATOR_H
#define PDEVS_REFERENCE_MULTI_SIMULATOR_H

#include "formalisms/multi/component.h"
#include "reference/heap.h"
#include "run/composite.h"

struct reference_component {
    uint64_t index;
    double last;
    uint32_t item; /* in the event list, which holds its tn */
    /* Its incoming bag: a list in `proposals`, where positions count from 1. */
    uint32_t first_proposal, last_proposal;
    bool restarts; /* it is in `restarting` */
    _Alignas(16) unsigned char state[];
};

struct listed_proposal {
    pdevs_proposal proposal;
    uint32_t next;
};

/* A reason for a component to make a transition. */
struct cue {
    uint64_t index;
    uint32_t item;
    uint32_t message; /* a position in the input bag, or one of these two: */
};

#define CUE_IMMINENT UINT32_MAX
#define CUE_WHOLE_BAG (UINT32_MAX - 1)

struct multi_simulator {
    struct component_call call; /* first, so that the two pointers convert */
    struct composite *composite;
    const struct multi_spec *spec;
    const struct component_ops *ops;
    VECTOR(struct reference_component *) components; /* by item */
    struct reference_heap events;
    size_t event_capacity, place_capacity;
    /* The rest holds one step. */
    id_vector imminent, restarting;
    VECTOR(struct cue) cues;
    VECTOR(pdevs_message) input;
    VECTOR(struct listed_proposal) proposals;
    VECTOR(pdevs_proposal) bag;
    struct arena proposal_data;
};

/* About what its lists take for one active component. */
#define MULTI_SIMULATOR_BYTES 100

/* Failures are faults. */

void pdevs__multi_simulator_free(struct multi_simulator *simulator);
/* Makes room to enrol so many more components. */
bool pdevs__multi_simulator_reserve(struct multi_simulator *simulator, size_t more);
/* Takes on a zeroed component, as passive. */
void pdevs__multi_simulator_enrol(struct multi_simulator *simulator, struct reference_component *component,
                                  uint64_t index);

/* Between steps: lists components, whose `last` is set, for the call below. */
void pdevs__multi_simulator_restart(struct multi_simulator *simulator, struct reference_component *component);
/* Takes the time advances of those that were listed. */
void pdevs__multi_simulator_reschedule(struct multi_simulator *simulator, enum stage stage);
/* Sets a clock from a checkpoint. */
void pdevs__multi_simulator_restore(struct multi_simulator *simulator, struct reference_component *component,
                                    const struct stretch *stretch);

/* One of the composite_ops. It does nothing: the clocks have said it all. */
void pdevs__multi_simulator_resume(struct composite *composite, double next);

/* The @-message. */
void pdevs__multi_simulator_collect(struct multi_simulator *simulator);
/* Before the *-message: gives a component that takes input one message of the bag, or CUE_WHOLE_BAG. */
void pdevs__multi_simulator_cue(struct multi_simulator *simulator,
                                const struct reference_component *component, uint32_t message);
/* The *-message. */
void pdevs__multi_simulator_transition(struct multi_simulator *simulator, pdevs_bag input);

/* For the component_ops. */
void pdevs__multi_simulator_propose(struct multi_simulator *simulator, struct reference_component *receiver,
                                    const void *data, size_t size);
double pdevs__multi_simulator_elapsed(const struct multi_simulator *simulator,
                                      const struct reference_component *component);

uint64_t pdevs__multi_simulator_first_due(const struct multi_simulator *simulator);
struct stretch pdevs__multi_simulator_stretch(const struct multi_simulator *simulator,
                                              const struct reference_component *component);

static inline size_t component_bytes(size_t state_size) {
    return sizeof(struct reference_component) + round_up(state_size, 16);
}

#endif

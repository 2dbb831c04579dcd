/* The processors of the abstract simulator, and the protocol messages that pass between them.
 *
 * The protocol is that of section 2.3 of the DecPDEVS paper, in the variant that routes events all the
 * way down during the collect phase, so that coordinators need no bags. */
#ifndef PDEVS_REFERENCE_PROCESSOR_H
#define PDEVS_REFERENCE_PROCESSOR_H

#include "formalisms/revised/solver.h"
#include "model/routing.h"
#include "reference/heap.h"
#include "run/send.h"
#include "run/simulator.h"

/* The address of the root coordinator. Any other processor's is its node. */
#define ROOT_COORDINATOR PDEVS_NONE
#define TOPMOST 0

struct protocol_message {
    pdevs_protocol kind;
    pdevs_id from, to;
    pdevs_message event; /* of x, on an input of `to`; of y, on an output of `from` */
    double latency;      /* of the couplings that the event has crossed */
};

/* A list in the tree's `bagged`. */
struct bag_list {
    uint32_t first, last, count;
};

struct bagged_event {
    pdevs_message event;
    uint32_t next;
};

struct coordinator {
    struct reference_heap children; /* by their tn */
    pdevs_id first_child;
    pdevs_id first_active; /* the children that are imminent or influenced in this step */
    uint32_t awaited;      /* done-messages */
    bool owes_done;
};

struct leaf {
    void *state;                 /* of an atomic */
    struct composite *composite; /* of any other */
    double last;                 /* tl */
    struct bag_list bag;
};

struct processor {
    double next; /* tn */
    pdevs_id parent;
    pdevs_id next_sibling, next_active;
    bool active;
    bool is_coordinator;
    union {
        struct coordinator coordinator;
        struct leaf leaf;
    };
};

struct tree {
    struct simulator simulator; /* first, so that the two pointers convert */
    const pdevs_model *model;
    const pdevs_allocator *memory;
    struct worker *worker;
    bool flat;
    struct processor *processors; /* by node; when flat, those of nested coupled models are idle */
    struct listed_event *events;  /* of all event lists */
    uint32_t *places;             /* likewise */
    unsigned char *states;
    VECTOR(struct protocol_message) messages; /* sent and not yet received: a stack, in place of recursion */
    id_vector imminent;
    route_stack route_stack;
    VECTOR(struct delayed) in_flight; /* a binary heap, which owns their data */
    uint64_t sent;                    /* delayed messages, so far */
    const struct call *sending;       /* the call of pdevs_emit_after whose event is being routed, or NULL */
    double delay;                     /* that it gave */
    /* The rest holds one step. */
    struct arena payloads;
    VECTOR(struct bagged_event) bagged;
    VECTOR(pdevs_message) bag;
    struct bag_list root_output;
    struct mealy_solver *mealy_solver;
    bool iterating; /* the mealy solver is reading the two lists below */
    id_vector mealy_due;
    VECTOR(struct delivery) mealy_arrivals;
};

/* protocol.c */

/* The message is received once its sender has dealt with the one in hand. */
void pdevs__tree_send(struct tree *tree, struct protocol_message message);
/* Sends a message and returns when it, and all that it caused, has been received. */
void pdevs__tree_call(struct tree *tree, struct protocol_message message);
void pdevs__tree_bag_add(struct tree *tree, struct bag_list *list, pdevs_message event);
/* Empties the list into a bag in order of sender, which is valid until the next call. */
pdevs_bag pdevs__tree_bag_take(struct tree *tree, struct bag_list *list);

/* coordinator.c */

void pdevs__coordinator_receive(struct tree *tree, const struct protocol_message *message);

/* Takes an event straight to a leaf, or with PDEVS_NONE out of the root. */
void pdevs__coordinator_deliver(struct tree *tree, struct delivery delivery, double delay);

/* delays.c */

void pdevs__tree_hold(struct simulator *simulator, const struct delayed *delayed);
void pdevs__tree_delay(struct tree *tree, double delay, struct delivery delivery);
/* Delivers those that arrive now, in the order in which they were sent. */
void pdevs__tree_take_arrivals(struct tree *tree);
void pdevs__tree_in_flight(struct simulator *simulator, delayed_fn *visit, void *user);

static inline double delay_of(const struct tree *tree, double latency) {
    return tree->sending ? tree->delay : latency;
}

static inline double next_arrival(const struct tree *tree) {
    return tree->in_flight.count ? tree->in_flight.items->arrival : INFINITY;
}

/* leaf.c */

void pdevs__leaf_receive(struct tree *tree, const struct protocol_message *message);
/* Copies, journals and sends one output of an atomic. */
void pdevs__leaf_emit(struct simulator *simulator, pdevs_id sender, pdevs_port port, const void *data);

static inline struct tree *tree_of(struct simulator *simulator) {
    return (struct tree *)simulator;
}

static inline void send_signal(struct tree *tree, pdevs_protocol kind, pdevs_id from, pdevs_id to) {
    pdevs__tree_send(tree, (struct protocol_message){.kind = kind, .from = from, .to = to});
}

#endif

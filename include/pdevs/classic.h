/* Classic DEVS coupled models: one event at a time, with ties broken by Select at each level.
 *
 * Describe the network in a pdevs_model of its own, with pdevs_add_coupled, pdevs_add_atomic and
 * pdevs_connect, and add that as one node. The network's nodes become the components of this node: their
 * ids are the `index` of contexts, events, views and paths. */
#ifndef PDEVS_CLASSIC_H
#define PDEVS_CLASSIC_H

#include <pdevs/atomic.h>

PDEVS_BEGIN_C

/* Picks one of two or more imminent components, which come by rank and then by index, and returns its
 * position in that array. */
typedef size_t pdevs_select_fn(pdevs_context *context, const uint64_t *imminent, size_t count);

typedef struct pdevs_classic_def {
    size_t struct_size;
    /* Coupled models and atomics under a coupled root, whose ports the node takes. An external transition
     * always gets one message, and confluent functions are never called. The call freezes the network and
     * keeps it alive, so it may be added many times and destroyed at once. */
    pdevs_model *network;
    /* One for each node of the network. Among siblings the lowest goes first, then the oldest. NULL: all 0.
     * These are priorities, and have nothing to do with the ranks of a transport. */
    const int64_t *ranks;
    /* Overrules the ranks, from the root downwards; the context's index is the coupled model. May be NULL. */
    pdevs_select_fn *select;
    void *user; /* of `select` */
} pdevs_classic_def;

/* Adds the network as one node. As the root, it takes each injected message in a step of its own, before the
 * components that are imminent then. As a child, it takes a bag message by message, after the event whose
 * output it gave. */
PDEVS_API pdevs_status pdevs_add_classic(pdevs_model *model, pdevs_id parent, const char *name,
                                         const pdevs_classic_def *def, pdevs_id *id);

PDEVS_END_C

#endif

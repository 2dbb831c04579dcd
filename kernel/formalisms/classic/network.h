/* A Classic DEVS network: a frozen model of its own, and the order in which Select sees its nodes. */
#ifndef PDEVS_FORMALISMS_CLASSIC_NETWORK_H
#define PDEVS_FORMALISMS_CLASSIC_NETWORK_H

#include "formalisms/classic/sequential.h"

/* Priorities number the tree depth first, siblings by rank. So without a Select function the least priority
 * is the choice of every level at once, and the nodes under a coupled model have consecutive priorities. */
struct classic_network {
    struct sequential_spec spec; /* first, so that the two pointers convert; one member for each node */
    pdevs_model *model;
    uint32_t *children;    /* every node but the root, by parent and then by priority */
    uint32_t *first_child; /* by node, and one more: where its children start */
};

extern const struct event_rules pdevs__classic_rules;

#endif

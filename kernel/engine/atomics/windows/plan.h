/* What a model's couplings allow: how long a window may be, and which atomics must stay together. */
#ifndef PDEVS_ENGINE_ATOMICS_WINDOWS_PLAN_H
#define PDEVS_ENGINE_ATOMICS_WINDOWS_PLAN_H

#include "run/run.h"

enum role {
    /* It has a least advance, and nothing can reach it unforeseen, so its outputs are known at the start. */
    ANTICIPATED = 1,
    /* A route without latency joins it to others, or to itself, and it is not anticipated. */
    CLUSTERED = 2,
    /* It takes single steps, or its cluster has a route without latency to a node that does. */
    EXPOSED = 4
};

struct window_plan {
    double lookahead;          /* 0 if there can be no windows */
    struct window_limit limit; /* what sets it */
    unsigned all_roles;
    uint8_t *roles; /* by node */
    /* By node, and NULL without clusters: the first of its cluster, or itself; and a place in a row of all
     * nodes, in which each cluster lies at one point and leaves room for its members. */
    pdevs_id *leaders;
    uint32_t *places;
};

/* The plan must be zeroed. False when out of memory, after which it can still be freed. */
bool pdevs__window_plan_make(struct window_plan *plan, const struct run *run);
void pdevs__window_plan_free(struct window_plan *plan, const pdevs_allocator *memory);

static inline pdevs_id leader_of(const struct window_plan *plan, pdevs_id node) {
    return plan->leaders ? plan->leaders[node] : node;
}

#endif

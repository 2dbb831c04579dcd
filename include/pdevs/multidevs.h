/* multiDEVS: components that act one at a time, and write each other's states directly. */
#ifndef PDEVS_MULTIDEVS_H
#define PDEVS_MULTIDEVS_H

#include <pdevs/classic.h>

PDEVS_BEGIN_C

typedef struct pdevs_multidevs_def {
    size_t struct_size;
    pdevs_ports inputs, outputs; /* shared by the components */
    pdevs_select_fn *select;     /* NULL: the lowest rank goes first, then the lowest index */
    void *user;                  /* of `select` */
} pdevs_multidevs_def;

/* Answers one input of the node. Every component that has such a function is asked, by rank. It changes
 * nothing, not even its own clock, except through pdevs_multidevs_write and pdevs_multidevs_restart. */
typedef void pdevs_multidevs_external_fn(pdevs_context *context, const void *state, double elapsed,
                                         const pdevs_message *input);

/* Every callback may read influencers, and any may be NULL. */
typedef struct pdevs_multidevs_component_def {
    size_t struct_size;
    const char *name;
    size_t state_size;
    /* Counts from the last restart of the clock, and is taken anew whenever the state is written. */
    double (*time_advance)(pdevs_context *context, const void *state);
    void (*output)(pdevs_context *context, const void *state);
    /* The component's own clock restarts after it. */
    void (*internal)(pdevs_context *context, void *state);
    pdevs_multidevs_external_fn *external;
    void *user;
} pdevs_multidevs_component_def;

typedef struct pdevs_multidevs_member_def {
    size_t struct_size;
    const char *name;  /* may be NULL */
    const void *state; /* the initial one; NULL gives zero bytes */
    double elapsed;    /* in that state at time 0 */
    int64_t rank;
    /* The other components that it may read, and those that it may read and write. The lists are final,
     * but may name components that are yet to be added. */
    const uint64_t *influencers;
    size_t influencer_count;
    const uint64_t *influencees;
    size_t influencee_count;
} pdevs_multidevs_member_def;

/* Adds a node without components. `def` may be NULL. Inputs are ordered as for pdevs_add_classic. */
PDEVS_API pdevs_status pdevs_add_multidevs(pdevs_model *model, pdevs_id parent, const char *name,
                                           const pdevs_multidevs_def *def, pdevs_id *id);
/* Defines a type of component, for pdevs_multidevs_add. */
PDEVS_API pdevs_status pdevs_define_multidevs_component(pdevs_model *model,
                                                        const pdevs_multidevs_component_def *def,
                                                        pdevs_type *type);
/* Adds a component. They count from 0 within their node. `def` and `index` may be NULL. */
PDEVS_API pdevs_status pdevs_multidevs_add(pdevs_model *model, pdevs_id node, pdevs_type type,
                                           const pdevs_multidevs_member_def *def, uint64_t *index);

/* For callbacks. `component` is an index, and may be their own. A call that breaks a rule fails the run, and
 * gives spare bytes in place of the state, or NULL in a callback of another formalism. */

/* The state of an influencer or an influencee. */
PDEVS_API const void *pdevs_multidevs_read(pdevs_context *context, uint64_t component);
/* The time since its clock last restarted. A transition sees its own restarts only once it has ended. */
PDEVS_API double pdevs_multidevs_elapsed(pdevs_context *context, uint64_t component);
/* In a transition: the state to change. The clock runs on, so the new time advance must not be past. */
PDEVS_API void *pdevs_multidevs_write(pdevs_context *context, uint64_t component);
/* Likewise, but the clock restarts. */
PDEVS_API void *pdevs_multidevs_restart(pdevs_context *context, uint64_t component);

PDEVS_END_C

#endif

/* A multiDEVS node as the model holds it, and what the world views build on. */
#ifndef PDEVS_FORMALISMS_CLASSIC_MULTIDEVS_H
#define PDEVS_FORMALISMS_CLASSIC_MULTIDEVS_H

#include "formalisms/classic/sequential.h"

#include <pdevs/worldviews.h>

/* A relation is a component's index, shifted left, with this bit if it is an influencee. */
#define RELATION_WRITES 1U
#define MAX_MULTIDEVS_COMPONENTS (UINT32_MAX / 2)

struct component_type {
    pdevs_atomic_def def; /* without ports, `external` and `confluent` */
    pdevs_multidevs_external_fn *external;
    pdevs_condition_fn *condition; /* NULL unless its events can be overdue */
    const struct program *program; /* NULL unless its state starts with a pdevs_control */
};

struct multidevs_component {
    const struct component_type *type;
    const char *name;
    size_t relations_end; /* its relations follow those of the component before, and are ascending */
};

struct multidevs {
    struct sequential_spec spec; /* first, so that the two pointers convert */
    pdevs_id node;
    VECTOR(struct multidevs_component) components;
    VECTOR(int64_t) ranks;
    id_vector relations;
    byte_vector sort_scratch;
    size_t largest_state, most_relations;
    /* The rest is made when the model freezes. */
    id_vector listeners;   /* those with an external function, by priority */
    size_t *first_watcher; /* by component, and one more; NULL if there is no condition */
    uint32_t *watchers;    /* those whose condition may read it */
};

/* multidevs.c */

extern const struct formalism pdevs__multidevs_formalism;

pdevs_status pdevs__multidevs_define(pdevs_model *model, const struct component_type *described,
                                     pdevs_type *type);

/* multidevs_event.c */

extern const struct event_rules pdevs__multidevs_rules;

/* NULL, with a fault, unless the caller is a multiDEVS component and `component` is in its node. */
const struct component_type *pdevs__multidevs_type(pdevs_context *context, uint64_t component);

static inline size_t relations_begin(const struct multidevs *multi, size_t index) {
    return index ? multi->components.items[index - 1].relations_end : 0;
}

#endif

/* Groups: the receivers among which a sender chooses. */
#ifndef PDEVS_MODEL_GROUPS_H
#define PDEVS_MODEL_GROUPS_H

#include "base/key_table.h"
#include "model/model.h"

struct receiver_group {
    const char *name;
    double latency;
    size_t size;                  /* of its messages; SIZE_MAX until it has a port */
    VECTOR(struct route) members; /* as in `routes`; by node, once frozen */
    /* Once frozen. Most groups are `in_a_row` consecutive atomics from `first` on, all with one input. */
    pdevs_id first;
    uint32_t in_a_row;
    pdevs_port input;
    struct key_table by_node; /* into `members`, for the other groups */
};

/* Sets the model's error. */
void pdevs__groups_freeze(pdevs_model *model);
void pdevs__groups_free(pdevs_model *model);

/* The group of an entry of `ports`, or NULL. */
static inline const struct receiver_group *group_at(const pdevs_model *model, struct route entry) {
    return is_group_port(entry) ? &model->groups.items[entry.port & ~ROUTE_FLAGS] : NULL;
}

/* The route to a member. Its target is PDEVS_NONE if the node is none. */
static inline struct route group_route(const struct receiver_group *group, pdevs_id node) {
    if (LIKELY(node - group->first < group->in_a_row)) return (struct route){node, group->input};
    const struct route *member = group->by_node.count ? key_table_find(&group->by_node, node) : NULL;
    return member ? *member : (struct route){PDEVS_NONE, 0};
}

#endif

/* Following the flattened routes of one message, through its translations. */
#ifndef PDEVS_MODEL_ROUTING_H
#define PDEVS_MODEL_ROUTING_H

#include "model/model.h"

/* Reusable scratch space. Zeroed is empty. */
typedef VECTOR(struct route_frame) route_stack;

struct route_frame {
    struct route_list left;
    const void *data;
};

/* `target` is a leaf, or PDEVS_NONE for an output of the root. False when out of memory. */
typedef bool deliver_fn(void *user, pdevs_id target, bool to_atomic, pdevs_message message);

/* Delivers `data`, which must outlive the step, to every end of the port's routes, in order. Translated
 * copies go in `arena`. Returns PDEVS_ERROR_CALLBACK if a translation failed, or PDEVS_ERROR_MEMORY. */
pdevs_status pdevs__route(const pdevs_model *model, uint32_t port_index, pdevs_id sender, const void *data,
                          struct arena *arena, route_stack *stack, deliver_fn *deliver, void *user);

#endif

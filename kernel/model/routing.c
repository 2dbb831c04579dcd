#include "model/routing.h"

static pdevs_status translate(const pdevs_model *model, uint32_t index, struct arena *arena,
                              struct route_frame *frame) {
    const struct translation *translation = &model->translations.items[index];
    void *made = arena_take(&model->memory, arena, translation->size);
    if (!made) return PDEVS_ERROR_MEMORY;
    memset(made, 0, translation->size);
    if (translation->translate(translation->user, frame->data, made)) return PDEVS_ERROR_CALLBACK;
    *frame = (struct route_frame){translation->routes, made};
    return PDEVS_OK;
}

pdevs_status pdevs__route(const pdevs_model *model, uint32_t port_index, pdevs_id sender, const void *data,
                          struct arena *arena, route_stack *stack, deliver_fn *deliver, void *user) {
    struct route entry = model->ports.items[port_index];
    if (!(entry.port & ROUTE_FAN))
        return deliver(user, entry.target, true, (pdevs_message){data, entry.port, sender})
                   ? PDEVS_OK
                   : PDEVS_ERROR_MEMORY;
    if (entry.target == PDEVS_NONE) return PDEVS_OK;
    struct route_frame frame = {model->fans.items[entry.target].routes, data};
    stack->count = 0;
    for (;;) {
        if (!frame.left.count) {
            if (!stack->count) return PDEVS_OK;
            frame = stack->items[--stack->count];
        }
        struct route route = model->routes.items[frame.left.first++];
        frame.left.count--;
        if (route.port & ROUTE_SHARED) {
            if (frame.left.count && !VECTOR_PUSH(&model->memory, stack, frame)) return PDEVS_ERROR_MEMORY;
            frame.left = shared_routes(route);
        } else if (route.port & ROUTE_TRANSLATED) {
            if (frame.left.count && !VECTOR_PUSH(&model->memory, stack, frame)) return PDEVS_ERROR_MEMORY;
            pdevs_status status = translate(model, route.target, arena, &frame);
            if (status) return status;
        } else if (!deliver(user, route.target, !(route.port & ROUTE_BUS),
                            (pdevs_message){frame.data, route.port & ~ROUTE_FLAGS, sender})) {
            return PDEVS_ERROR_MEMORY;
        }
    }
}

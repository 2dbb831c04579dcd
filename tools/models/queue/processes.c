/* The queue by process interaction: each component is one program, which waits. */
#include "models/queue/queue.h"

enum { OPENING, ARRIVED, CALLED, SERVED };
enum { SOMEONE_WAITS };

static void door_body(pdevs_context *context, void *state) {
    queue_actor *door = state;
    if (door->control.point == ARRIVED) queue_arrive(context, door);
    pdevs_wait(context, queue_time_to_arrival(context->user, door->customer), ARRIVED);
}

static void server_body(pdevs_context *context, void *state) {
    queue_actor *server = state;
    switch (server->control.point) {
    case CALLED:
        pdevs_wait(context, queue_begin_service(context, server), SERVED);
        return;
    case SERVED:
        queue_depart(context, server);
        break;
    default:
        break;
    }
    pdevs_wait_until(context, SOMEONE_WAITS, CALLED);
}

queue_view queue_processes(pdevs_model *model, queue *options) {
    static pdevs_condition_fn *const conditions[] = {[SOMEONE_WAITS] = queue_someone_waits};
    pdevs_process_def door = {.struct_size = sizeof door,
                              .name = "door",
                              .state_size = sizeof(queue_actor),
                              .body = door_body,
                              .user = options};
    pdevs_process_def server = {.struct_size = sizeof server,
                                .name = "server",
                                .state_size = sizeof(queue_actor),
                                .body = server_body,
                                .conditions = conditions,
                                .condition_count = 1,
                                .output = queue_announce,
                                .user = options};
    queue_view view = {0};
    pdevs_define_process(model, &door, &view.door);
    pdevs_define_process(model, &server, &view.server);
    return view;
}

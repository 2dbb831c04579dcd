/* The queue by activity scanning: nobody starts a server, which is due until there is work. */
#include "models/queue/queue.h"

static double door_advance(pdevs_context *context, const void *state) {
    return queue_time_to_arrival(context->user, ((const queue_actor *)state)->customer);
}

static void door_action(pdevs_context *context, void *state) {
    queue_arrive(context, state);
}

static double server_advance(pdevs_context *context, const void *state) {
    const queue_actor *server = state;
    return server->busy ? queue_service_time(context->user, server->customer) : 0;
}

static bool server_can_act(pdevs_context *context, const void *state) {
    return ((const queue_actor *)state)->busy || queue_someone_waits(context, state);
}

static void server_action(pdevs_context *context, void *state) {
    queue_actor *server = state;
    if (server->busy) {
        queue_depart(context, server);
    } else {
        queue_begin_service(context, server);
    }
}

queue_view queue_activities(pdevs_model *model, queue *options) {
    pdevs_activity_def door = {.struct_size = sizeof door,
                               .name = "door",
                               .state_size = sizeof(queue_actor),
                               .time_advance = door_advance,
                               .action = door_action,
                               .user = options};
    pdevs_activity_def server = {.struct_size = sizeof server,
                                 .name = "server",
                                 .state_size = sizeof(queue_actor),
                                 .time_advance = server_advance,
                                 .condition = server_can_act,
                                 .action = server_action,
                                 .output = queue_announce,
                                 .user = options};
    queue_view view = {0};
    pdevs_define_activity(model, &door, &view.door);
    pdevs_define_activity(model, &server, &view.server);
    return view;
}

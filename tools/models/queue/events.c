/* The queue by event scheduling: each event schedules those that follow from it. */
#include "models/queue/queue.h"

#include <math.h>

enum { ARRIVAL = 0, DEPARTURE = 0 };

static void serve_next(pdevs_context *context, uint64_t server) {
    double duration = queue_begin_service(context, pdevs_multidevs_write(context, server));
    pdevs_schedule(context, server, duration, DEPARTURE);
}

static void arrival(pdevs_context *context, void *state) {
    const queue *options = context->user;
    queue_actor *door = state;
    queue_arrive(context, door);
    pdevs_schedule(context, QUEUE_DOOR, queue_time_to_arrival(options, door->customer), ARRIVAL);
    for (uint64_t server = QUEUE_FIRST_SERVER; server < QUEUE_FIRST_SERVER + options->servers; server++) {
        if (((const queue_actor *)pdevs_multidevs_read(context, server))->busy) continue;
        serve_next(context, server);
        break;
    }
}

static void departure(pdevs_context *context, void *state) {
    queue_depart(context, state);
    if (queue_someone_waits(context, state)) serve_next(context, context->index);
}

static pdevs_type define(pdevs_model *model, queue *options, const char *name, pdevs_routine_fn *routine) {
    pdevs_events_def def = {.struct_size = sizeof def,
                            .name = name,
                            .state_size = sizeof(queue_actor),
                            .routines = &routine,
                            .routine_count = 1,
                            .output = queue_announce,
                            .user = options};
    pdevs_type type = 0;
    pdevs_define_events(model, &def, &type);
    return type;
}

queue_view queue_events(pdevs_model *model, queue *options) {
    queue_view view = {.door_start = {queue_time_to_arrival(options, 0), ARRIVAL, 0},
                       .server_start = {.delay = INFINITY},
                       .door_starts_servers = true};
    view.door = define(model, options, "door", arrival);
    view.server = define(model, options, "server", departure);
    return view;
}

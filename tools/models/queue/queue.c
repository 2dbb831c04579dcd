#include "models/queue/queue.h"

#include "models/common.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { MOST_SERVERS = 1000 };

/* Customers are numbered as they arrive, so two counts are the whole line. */
typedef struct queue_line {
    uint64_t arrived, called, departed;
    uint64_t digest; /* of who left when */
    double last_departure;
    double presence, presence_time; /* the integral of the customers present, and up to when */
} queue_line;

/* Exponential, rounded up to whole ticks: sums are then exact, and no time is too short to add. */
static double draw(const queue *options, uint64_t number, double mean) {
    static const double tick = 0x1p-16;
    double uniform = (double)((pdevs_mix(pdevs_mix(options->seed) + number) >> 11) + 1) * 0x1p-53;
    return (floor(-mean * log(uniform) / tick) + 1) * tick;
}

double queue_time_to_arrival(const queue *options, uint64_t customer) {
    return customer < options->customers ? draw(options, 2 * customer, options->interarrival) : INFINITY;
}

double queue_service_time(const queue *options, uint64_t customer) {
    return draw(options, 2 * customer + 1, options->service);
}

bool queue_someone_waits(pdevs_context *context, const void *state) {
    (void)state;
    const queue_line *line = pdevs_multidevs_read(context, QUEUE_LINE);
    return line->called < line->arrived;
}

static queue_line *open_line(pdevs_context *context) {
    queue_line *line = pdevs_multidevs_write(context, QUEUE_LINE);
    line->presence += (double)(line->arrived - line->departed) * (context->time - line->presence_time);
    line->presence_time = context->time;
    return line;
}

void queue_arrive(pdevs_context *context, queue_actor *door) {
    door->customer = ++open_line(context)->arrived;
}

double queue_begin_service(pdevs_context *context, queue_actor *server) {
    server->customer = open_line(context)->called++;
    server->busy = true;
    return queue_service_time(context->user, server->customer);
}

void queue_depart(pdevs_context *context, queue_actor *server) {
    queue_line *line = open_line(context);
    line->departed++;
    line->last_departure = context->time;
    line->digest += pdevs_digest_term(server->customer, model_bits(context->time));
    server->busy = false;
}

void queue_announce(pdevs_context *context, const void *state) {
    const queue_actor *server = state;
    if (server->busy) pdevs_emit(context, 0, &server->customer);
}

static bool build(pdevs_app *app) {
    static queue_view (*const views[])(pdevs_model *, queue *) = {queue_events, queue_activities,
                                                                  queue_processes};
    static const pdevs_port_def outputs[] = {{"departures", sizeof(uint64_t)}};
    queue *options = app->data;
    pdevs_model *model = app->model;
    pdevs_multidevs_def whole = {.struct_size = sizeof whole, .outputs = PDEVS_PORTS(outputs)};
    pdevs_id node = 0;
    pdevs_add_multidevs(model, PDEVS_NONE, "queue", &whole, &node);

    pdevs_multidevs_component_def line = {
        .struct_size = sizeof line, .name = "line", .state_size = sizeof(queue_line)};
    pdevs_type line_type = 0;
    pdevs_define_multidevs_component(model, &line, &line_type);
    pdevs_multidevs_member_def component = {.struct_size = sizeof component, .name = "line"};
    pdevs_multidevs_add(model, node, line_type, &component, NULL);

    uint64_t influencees[1 + MOST_SERVERS] = {QUEUE_LINE};
    for (uint64_t i = 0; i < options->servers; i++) influencees[1 + i] = QUEUE_FIRST_SERVER + i;
    queue_view view = views[options->view](model, options);
    queue_actor door = {.control = view.door_start}, server = {.control = view.server_start};
    component.name = "door";
    component.state = &door;
    component.influencees = influencees;
    component.influencee_count = 1 + (view.door_starts_servers ? options->servers : 0);
    pdevs_multidevs_add(model, node, view.door, &component, NULL);
    component.name = NULL;
    component.state = &server;
    component.influencee_count = 1;
    for (uint64_t i = 0; i < options->servers; i++)
        pdevs_multidevs_add(model, node, view.server, &component, NULL);
    return true;
}

static bool report(pdevs_app *app) {
    queue_line line;
    pdevs_view view = {
        .struct_size = sizeof view, .box = {{QUEUE_LINE}, {1}}, .size = sizeof line, .data = &line};
    if (!pdevs_app_check(app, pdevs_sim_read(app->sim, 0, &view))) return false;
    app->digest = line.digest;
    pdevs_app_count(app, "arrivals", line.arrived);
    pdevs_app_count(app, "departures", line.departed);
    pdevs_app_real(app, "last_departure", line.last_departure);
    pdevs_app_real(app, "mean_present", line.presence_time > 0 ? line.presence / line.presence_time : 0);
    return true;
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    queue_line line;
    queue_actor actor = {.busy = true};
    if (event->kind == PDEVS_EVENT_OUTPUT) {
        memcpy(&actor.customer, event->data, sizeof actor.customer);
    } else if (event->index == QUEUE_LINE) {
        memcpy(&line, event->data, sizeof line);
        (void)snprintf(text, capacity, "%" PRIu64 " waiting", line.arrived - line.called);
        return;
    } else {
        memcpy(&actor, event->data, sizeof actor);
    }
    if (actor.busy || event->index == QUEUE_DOOR) {
        (void)snprintf(text, capacity, "customer %" PRIu64, actor.customer);
    } else {
        (void)snprintf(text, capacity, "idle");
    }
}

static const pdevs_option options[] = {
    {"view", PDEVS_OPTION_CHOICE, offsetof(queue, view), "events|activities|processes", "events",
     "the world view", 0, 0},
    {"customers", PDEVS_SCALAR_UINT64, offsetof(queue, customers), "N", "10000", "customers in all", 0, 1e15},
    {"servers", PDEVS_SCALAR_UINT64, offsetof(queue, servers), "N", "1", "servers", 1, MOST_SERVERS},
    {"interarrival", PDEVS_SCALAR_DOUBLE, offsetof(queue, interarrival), "T", "1",
     "mean time between arrivals", 1e-3, 1e6},
    {"service", PDEVS_SCALAR_DOUBLE, offsetof(queue, service), "T", "0.8", "mean time of a service", 1e-3,
     1e6},
    {"seed", PDEVS_SCALAR_UINT64, offsetof(queue, seed), "S", "1", "of those times", 0, 0},
};

const pdevs_app_def model_queue = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "queue",
    .summary = "one M/M/c queue, in each of the three world views",
    .help = "Written by event scheduling, activity scanning and process interaction, on\n"
            "multiDEVS. The digest covers every departure time, and is the same in all three.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(queue),
    .until = INFINITY,
    .build = build,
    .report = report,
    .describe = describe,
    .own_digest = true,
};

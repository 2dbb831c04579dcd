/* An open queueing network in Parallel DEVS, beside Jackson's theorem.
 *
 * Parts arrive at a mill, go on to a lathe, and are inspected; some are sent back. */
#include <pdevs/app.h>

enum { MILL, LATHE, CHECK, STATIONS };
enum { FIRST_STATION = 2 }; /* its node, after the shop and the source */

static const double arrival_rate = 1;
static const struct plan {
    const char *name;
    double service_rate;
    double route[STATIONS]; /* the chance of going to each station next; the rest leave */
} plans[STATIONS] = {
    [MILL] = {"mill", 2.5, {[LATHE] = 0.7, [CHECK] = 0.3}},
    [LATHE] = {"lathe", 2, {[CHECK] = 1}},
    [CHECK] = {"check", 3, {[MILL] = 0.1, [LATHE] = 0.1}},
};

/* The source has no state: its time advance draws the gap. The sum turns a gap too small for the clock to
 * show into 0, where it would fail the run. */
static double next_arrival(pdevs_context *context, const void *state) {
    (void)state;
    return (context->time + pdevs_random_exponential(context, 1 / arrival_rate)) - context->time;
}

static void send_part(pdevs_context *context, const void *state) {
    (void)state;
    pdevs_emit(context, 0, NULL);
}

struct station {
    uint64_t parts;     /* waiting or in service */
    double done_at;     /* of the part in service: unlike a time left, it needs no update on input */
    double area, since; /* the integral of `parts` over time, and up to when */
};

static double station_advance(pdevs_context *context, const void *state) {
    const struct station *station = state;
    return station->parts ? station->done_at - context->time : INFINITY;
}

/* Output port i leads to station i. */
static void pass_on(pdevs_context *context, const void *state) {
    (void)state;
    const struct plan *plan = context->user;
    double draw = pdevs_random_uniform(context);
    for (pdevs_port next = 0; next < STATIONS; next++) {
        draw -= plan->route[next];
        if (draw >= 0) continue;
        pdevs_emit(context, next, NULL);
        return;
    }
}

static void integrate(struct station *station, double now) {
    station->area += station->parts * (now - station->since);
    station->since = now;
}

static void start_service(pdevs_context *context, struct station *station) {
    const struct plan *plan = context->user;
    station->done_at = context->time + pdevs_random_exponential(context, 1 / plan->service_rate);
}

static void finish(pdevs_context *context, void *state) {
    struct station *station = state;
    integrate(station, context->time);
    if (--station->parts) start_service(context, station);
}

static void arrive(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    struct station *station = state;
    integrate(station, context->time);
    if (!station->parts) start_service(context, station);
    station->parts += input.count;
}

static bool build(pdevs_app *app) {
    static const pdevs_member members[] = {PDEVS_MEMBER(struct station, parts),
                                           PDEVS_MEMBER(struct station, done_at),
                                           PDEVS_MEMBER(struct station, area)};
    pdevs_model *model = app->model;
    const pdevs_port_def part[] = {{"part", 0}}, ways[] = {{"mill", 0}, {"lathe", 0}, {"check", 0}};
    pdevs_id shop = 0, source = 0, stations[STATIONS] = {0};
    pdevs_type type = 0;
    pdevs_add_coupled(model, PDEVS_NONE, "shop", NULL, &shop);
    const pdevs_atomic_def arrivals = {.struct_size = sizeof arrivals,
                                       .outputs = PDEVS_PORTS(part),
                                       .time_advance = next_arrival,
                                       .output = send_part};
    pdevs_define_atomic(model, &arrivals, &type);
    pdevs_add_atomic(model, shop, "source", type, NULL, &source);
    for (int i = 0; i < STATIONS; i++) {
        const pdevs_atomic_def station = {.struct_size = sizeof station,
                                          .state_size = sizeof(struct station),
                                          .inputs = PDEVS_PORTS(part),
                                          .outputs = PDEVS_PORTS(ways),
                                          .time_advance = station_advance,
                                          .output = pass_on,
                                          .internal = finish,
                                          .external = arrive,
                                          .user = (void *)&plans[i]};
        pdevs_define_atomic(model, &station, &type);
        pdevs_add_atomic(model, shop, plans[i].name, type, NULL, &stations[i]);
        pdevs_model_describe(model, stations[i], PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX,
                             (pdevs_members)PDEVS_MEMBERS(members));
    }
    pdevs_connect(model, source, 0, stations[MILL], 0);
    for (int from = 0; from < STATIONS; from++)
        for (pdevs_port to = 0; to < STATIONS; to++)
            if (plans[from].route[to] > 0) pdevs_connect(model, stations[from], to, stations[to], 0);
    return true;
}

/* Jackson: each station is an M/M/1 queue under the flow that solves the traffic equations. */
static double expected_parts(int station) {
    double flow[STATIONS] = {0};
    for (int round = 0; round < 100; round++) {
        for (int to = 0; to < STATIONS; to++) {
            double sum = to == MILL ? arrival_rate : 0;
            for (int from = 0; from < STATIONS; from++) sum += flow[from] * plans[from].route[to];
            flow[to] = sum;
        }
    }
    return flow[station] / (plans[station].service_rate - flow[station]);
}

/* The mean number of parts at each station. */
static bool report(pdevs_app *app) {
    double now = pdevs_sim_time(app->sim);
    for (int i = 0; i < STATIONS; i++) {
        struct station station;
        if (!pdevs_app_check(app,
                             pdevs_sim_read_state(app->sim, FIRST_STATION + i, &station, sizeof station)))
            return false;
        integrate(&station, now);
        char theory[32];
        (void)snprintf(theory, sizeof theory, "%s_in_theory", plans[i].name);
        pdevs_app_real(app, plans[i].name, station.area / now);
        pdevs_app_real(app, theory, expected_parts(i));
    }
    return true;
}

PDEVS_APP("queues", .until = 200000, .build = build, .report = report);

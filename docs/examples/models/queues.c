/* An open queueing network in Parallel DEVS, checked against Jackson's theorem.
 *
 * Parts arrive at a mill, go on to a lathe, and are inspected; some are sent back.
 * usage: queues [THREADS [HORIZON]] */
#include <pdevs/pdevs.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { MILL, LATHE, CHECK, STATIONS };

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

/* Returns the first station; the others follow it. */
static pdevs_id build(pdevs_model *model) {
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
    }
    pdevs_connect(model, source, 0, stations[MILL], 0);
    for (int from = 0; from < STATIONS; from++)
        for (pdevs_port to = 0; to < STATIONS; to++)
            if (plans[from].route[to] > 0) pdevs_connect(model, stations[from], to, stations[to], 0);
    return stations[0];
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

static bool agrees_with_theory(struct station *stations, double horizon) {
    bool agrees = true;
    for (int i = 0; i < STATIONS; i++) {
        integrate(&stations[i], horizon);
        double mean = stations[i].area / horizon, expected = expected_parts(i);
        printf("%-5s holds %.17g parts on average; theory: %.4f\n", plans[i].name, mean, expected);
        agrees &= fabs(mean / expected - 1) < 12 / sqrt(horizon); /* about four standard errors */
    }
    return agrees;
}

int main(int argc, char **argv) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_id first = build(model);

    uint32_t threads = argc > 1 ? strtoul(argv[1], NULL, 10) : 0;
    double horizon = argc > 2 ? strtod(argv[2], NULL) : 200000;
    const pdevs_sim_def options = {
        .struct_size = sizeof options, .seed = 1, .threads = threads, .force_parallel = threads > 1};
    struct station stations[STATIONS];
    pdevs_sim *sim = NULL;
    int failed = pdevs_sim_create(model, &options, &sim) || pdevs_sim_run(sim, horizon, NULL) ||
                 pdevs_sim_read_states(sim, first, STATIONS, stations, sizeof *stations);
    if (failed) (void)fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return failed || !agrees_with_theory(stations, horizon);
}

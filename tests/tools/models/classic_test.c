/* The models of the command, against results that are worked out another way. */
#include "load/registry.h"
#include "models/common.h"
#include "models/queue/queue.h"

#include <criterion/criterion.h>

#include <math.h>
#include <string.h>

#define RUN(...) run_model((const char *[]){__VA_ARGS__, NULL})

static model_report run_model(const char *const *argv) {
    int argc = 0;
    while (argv[argc]) argc++;
    problem fault = {0};
    model_run run;
    model_report report;
    pdevs_sim_def def = {.struct_size = sizeof def, .checked = true};
    cr_assert(model_parse(&run, argc, argv, NULL, &fault) && model_build(&run) &&
                  model_start(&run, &def, NULL) && model_advance(&run, run.app.until, UINT64_MAX, NULL) &&
                  model_summarise(&run, true, &report),
              "%s", fault.text);
    model_close(&run);
    return report;
}

static uint64_t count_of(model_report report, const char *name) {
    for (size_t i = 0; i < report.figure_count; i++)
        if (!strcmp(report.figures[i].name, name)) return report.figures[i].count;
    cr_assert_fail("no figure %s", name);
    return 0;
}

Test(pipeline, select_decides_what_is_lost) {
    model_report downstream = RUN("pipeline", "--jobs", "100"),
                 upstream = RUN("pipeline", "--jobs", "100", "--select", "upstream");
    cr_expect_eq(count_of(downstream, "finished"), 100);
    cr_expect_eq(count_of(downstream, "lost"), 0);
    cr_expect_eq(count_of(upstream, "finished"), 50);
    cr_expect_eq(count_of(upstream, "lost"), 50);
}

/* Each customer goes to the server that is free first. */
static uint64_t digest_of_departures(const queue *options) {
    double free_at[3] = {0}, arrival = 0;
    uint64_t digest = 0;
    for (uint64_t customer = 0; customer < options->customers; customer++) {
        double *server = free_at;
        for (uint64_t i = 1; i < options->servers; i++)
            if (free_at[i] < *server) server = &free_at[i];
        arrival += queue_time_to_arrival(options, customer);
        *server = (*server > arrival ? *server : arrival) + queue_service_time(options, customer);
        digest += pdevs_digest_term(customer, model_bits(*server));
    }
    return digest;
}

Test(queue, all_three_views_give_the_same_departure_times) {
    const char *views[] = {"events", "activities", "processes"};
    for (size_t i = 0; i < 3; i++) {
        cr_expect_eq(RUN("queue", "--view", views[i], "--customers", "2000").digest,
                     digest_of_departures(&(queue){2000, 1, 1, 1, 0.8, 0}), "%s", views[i]);
        /* Times this short are a few dozen ticks, so that many events coincide. */
        cr_expect_eq(RUN("queue", "--view", views[i], "--customers", "2000", "--servers", "3", "--seed", "7",
                         "--interarrival", "0.001", "--service", "0.0028")
                         .digest,
                     digest_of_departures(&(queue){2000, 3, 7, 0.001, 0.0028, 0}), "%s", views[i]);
    }
}

enum { SIDE = 12, CELLS = SIDE * SIDE };

/* The model as printed, without an event list: every fitness advances at every event. */
struct plain_life {
    bool alive[CELLS], due[CELLS];
    double fitness[CELLS];
};

static bool adjacent(int a, int b) {
    int dx = (a % SIDE - b % SIDE + SIDE + 1) % SIDE, dy = (a / SIDE - b / SIDE + SIDE + 1) % SIDE;
    return a != b && dx < 3 && dy < 3;
}

static int factor(const struct plain_life *life, int cell) {
    int sum = 0;
    for (int i = 0; i < CELLS; i++) sum += life->alive[i] && adjacent(cell, i);
    if (sum == 3) return 1;
    return life->alive[cell] && (sum < 2 || sum > 3) ? -2 : 0;
}

static double time_left(const struct plain_life *life, int cell) {
    int rate = factor(life, cell);
    if (life->due[cell]) return 0;
    return (life->alive[cell] ? rate < 0 : rate > 0) ? -life->fitness[cell] / rate : 1e9;
}

static uint64_t run_plainly(struct plain_life *life, double left) {
    for (uint64_t events = 0;; events++) {
        int first = 0;
        double advance = time_left(life, 0);
        for (int i = 1; i < CELLS; i++) {
            double own = time_left(life, i);
            if (own < advance) first = i, advance = own;
        }
        left -= advance;
        if (left < 0) return events;
        for (int i = 0; advance > 0 && i < CELLS; i++)
            life->fitness[i] = fmin(6, life->fitness[i] + factor(life, i) * advance);
        life->alive[first] = !life->alive[first];
        life->fitness[first] = life->alive[first] ? 0 : -2;
        life->due[first] = false;
        for (int i = 0; i < CELLS; i++)
            if (adjacent(first, i) && life->fitness[i] == 0 && (!life->alive[i] || factor(life, i) <= 0))
                life->due[i] = true;
    }
}

Test(life_event, equals_the_printed_model) {
    struct plain_life life = {0};
    for (int i = 0; i < CELLS; i++) {
        life.alive[i] = pdevs_mix(((uint64_t)3 << 32) + (uint64_t)i) & 1;
        life.fitness[i] = life.alive[i] ? 6 : -2;
    }
    uint64_t events = run_plainly(&life, 25), digest = 0;
    for (uint64_t i = 0; i < CELLS; i++) digest += pdevs_digest_term(i, life.alive[i]);
    model_report report = RUN("life-event", "--size", "12", "--seed", "3", "--until", "25");
    cr_expect_gt(events, 100);
    cr_expect_gt(count_of(report, "population"), 0);
    cr_expect_eq(count_of(report, "births") + count_of(report, "deaths"), events);
    cr_expect_eq(report.digest, digest);
}

Test(balance, both_forms_give_one_digest) {
    model_report modular = RUN("balance", "--size", "20", "--until", "300");
    model_report start = RUN("balance", "--size", "20", "--until", "0.5");
    cr_expect_eq(modular.digest,
                 RUN("balance", "--size", "20", "--until", "300", "--form", "multipdevs").digest);
    cr_expect_eq(count_of(modular, "load"), count_of(start, "load"));
    cr_expect_lt(count_of(modular, "spread"), count_of(start, "spread") / 4);
}

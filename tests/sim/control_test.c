#include "fixtures/mesh.h"

#include <pdevs/atomic.h>

#include <criterion/criterion.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

struct timer {
    double period, elapsed;
    char last_call;
    size_t bag_size;
};

static double time_advance(pdevs_context *context, const void *state) {
    (void)context;
    return ((const struct timer *)state)->period;
}

static void output(pdevs_context *context, const void *state) {
    (void)state;
    pdevs_emit(context, 0, &context->time);
}

static void internal(pdevs_context *context, void *state) {
    (void)context;
    ((struct timer *)state)->last_call = 'I';
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    struct timer *timer = state;
    *timer = (struct timer){timer->period, elapsed, 'E', input.count};
}

static void confluent(pdevs_context *context, void *state, pdevs_bag input) {
    external(context, state, -1, input);
    ((struct timer *)state)->last_call = 'C';
}

static pdevs_sim *sim;

static void destroy(void) {
    pdevs_sim_destroy(sim);
}

/* One timer is the root; two are its children. */
static void start_timers(const double *periods, size_t count, pdevs_sim_def def) {
    static const pdevs_port_def in[] = {{"poke", 40}}, out[] = {{"time", sizeof(double)}};
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model,
                        &(pdevs_atomic_def){sizeof(pdevs_atomic_def),
                                            "timer",
                                            sizeof(struct timer),
                                            {in, 1},
                                            {out, 1},
                                            time_advance,
                                            output,
                                            internal,
                                            external,
                                            .confluent = confluent},
                        &type);
    if (count > 1) pdevs_add_coupled(model, PDEVS_NONE, "pair", NULL, NULL);
    for (size_t i = 0; i < count; i++)
        pdevs_add_atomic(model, count > 1 ? 0 : PDEVS_NONE, "timer", type,
                         &(struct timer){.period = periods[i]}, NULL);
    destroy();
    def.struct_size = sizeof def;
    cr_assert_eq(pdevs_sim_create(model, &def, &sim), PDEVS_OK);
    pdevs_model_destroy(model);
}

static pdevs_status poke(double time) {
    static const char payload[40];
    return pdevs_sim_inject(sim, time, 0, payload, sizeof payload);
}

static struct timer timer_at(double time) {
    struct timer timer;
    cr_assert(!pdevs_sim_run(sim, time, NULL) && !pdevs_sim_read_state(sim, 0, &timer, sizeof timer));
    return timer;
}

static pdevs_stats stats_now(void) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    cr_assert_eq(pdevs_sim_stats(sim, &stats), PDEVS_OK);
    return stats;
}

TestSuite(control, .fini = destroy);

Test(control, input_just_before_at_and_just_after_a_deadline) {
    const double before = nextafter(2, 0), after = nextafter(2, 3);
    const struct {
        double time, elapsed;
        char call;
    } cases[] = {{before, before, 'E'}, {2, -1, 'C'}, {after, after - 2, 'E'}};
    for (int way = 0; way < 4; way++) {
        for (size_t i = 0; i < 3; i++) {
            start_timers(&(double){2}, 1,
                         (pdevs_sim_def){.simulator = (pdevs_simulator)(way % 3),
                                         .threads = 3,
                                         .force_parallel = way == 3});
            cr_assert(!poke(cases[i].time) && !poke(cases[i].time));
            struct timer timer = timer_at(3);
            cr_assert(timer.last_call == cases[i].call && timer.elapsed == cases[i].elapsed &&
                      timer.bag_size == 2);
            cr_assert_eq(pdevs_sim_next_time(sim), cases[i].time + 2);
        }
    }
}

Test(control, ten_tenths_come_just_before_one) {
    start_timers((double[]){0.1, 1}, 2, (pdevs_sim_def){0});
    cr_assert_eq(pdevs_sim_run_steps(sim, 1, 10, NULL), PDEVS_OK);
    cr_assert(pdevs_sim_time(sim) == 0.99999999999999989 && pdevs_sim_next_time(sim) == 1);
    cr_assert_eq(pdevs_sim_run(sim, 1, NULL), PDEVS_OK);
    cr_assert_eq(stats_now().instants, 11);
}

Test(control, says_why_a_run_ended) {
    pdevs_end end;
    size_t count;
    start_timers(&(double){2}, 1, (pdevs_sim_def){0});
    cr_assert(!pdevs_sim_run(sim, 4, &end) && end == PDEVS_END_TIME);
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert(count == 2 && outputs[1].time == 4 && *(const double *)outputs[1].message.data == 4);
    cr_assert(!pdevs_sim_run(sim, 5, &end) && pdevs_sim_time(sim) == 5 && stats_now().last_step_time == 4);
    pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, 0);
    cr_assert(!pdevs_sim_step(sim, &end) && end == PDEVS_END_STEPS && pdevs_sim_time(sim) == 6);
    pdevs_sim_stop(sim);
    cr_assert(!pdevs_sim_run(sim, 100, &end) && end == PDEVS_END_STOPPED && pdevs_sim_time(sim) == 6);
    cr_assert_eq(pdevs_sim_write_state(sim, 0, &(struct timer){.period = INFINITY}, sizeof(struct timer)),
                 PDEVS_OK);
    cr_assert(!pdevs_sim_run(sim, INFINITY, &end) && end == PDEVS_END_IDLE && pdevs_sim_time(sim) == 6);
}

Test(control, a_write_restarts_the_clock) {
    start_timers(&(double){0}, 1,
                 (pdevs_sim_def){.threads = 2, .force_parallel = true, .discard_outputs = true});
    cr_assert_eq(pdevs_sim_run_steps(sim, 1, 3, NULL), PDEVS_OK);
    size_t count;
    pdevs_sim_outputs(sim, &count);
    cr_assert_eq(count, 0);
    cr_assert_eq(pdevs_sim_write_state(sim, 0, &(struct timer){.period = 9}, sizeof(struct timer)), PDEVS_OK);
    cr_assert_eq(timer_at(5).last_call, 0);
    cr_assert_eq(pdevs_sim_write_state(sim, 0, &(struct timer){.period = 2}, sizeof(struct timer)), PDEVS_OK);
    cr_assert(pdevs_sim_next_time(sim) == 7 && !poke(6));
    cr_assert_eq(timer_at(6).elapsed, 1);
}

static void assert_refused(pdevs_status status, const char *cause) {
    cr_assert_neq(status, PDEVS_OK);
    cr_assert_not_null(strstr(pdevs_sim_error(sim), cause), "%s", pdevs_sim_error(sim));
}

Test(control, a_refused_call_changes_nothing) {
    start_timers(&(double){2}, 1, (pdevs_sim_def){0});
    struct timer timer = timer_at(2.5);
    assert_refused(poke(2.25),
                   "timer at time 2.5: the time 2.25 of a message for input 0 \"poke\" is in the past");
    assert_refused(poke(NAN), "not finite");
    assert_refused(pdevs_sim_inject(sim, 3, 1, NULL, 0), "unknown port: timer has no input 1");
    assert_refused(pdevs_sim_inject(sim, 3, 0, &timer, 8), "takes 40 bytes, but was given 8");
    assert_refused(pdevs_sim_run(sim, NAN, NULL), "NaN");
    assert_refused(pdevs_sim_read_state(sim, 0, &timer, 4), "the buffer has 4");
    assert_refused(pdevs_sim_write_state(sim, 9, &timer, sizeof timer), "node 9 is not an atomic");
    assert_refused(pdevs_sim_read(sim, 0, NULL), "timer is not a cell space");
    assert_refused(pdevs_sim_stats(sim, &(pdevs_stats){0}), "struct_size");
    cr_assert_eq(timer_at(4).last_call, 'I');
    cr_assert_eq(stats_now().transitions, 2);
}

static void *run_for_ever(void *end) {
    pdevs_sim_run(sim, INFINITY, end);
    return NULL;
}

Test(control, another_thread_can_stop_a_run) {
    start_timers((double[]){1, 1}, 2, (pdevs_sim_def){.threads = 2, .force_parallel = true});
    pdevs_end end = PDEVS_END_ERROR;
    pthread_t thread;
    cr_assert_eq(pthread_create(&thread, NULL, run_for_ever, &end), 0);
    nanosleep(&(struct timespec){.tv_nsec = 5000000}, NULL);
    pdevs_sim_stop(sim);
    pthread_join(thread, NULL);
    cr_assert_eq(end, PDEVS_END_STOPPED);
    cr_assert_eq(stats_now().transitions, 2 * (uint64_t)pdevs_sim_time(sim));
}

Test(control, many_short_runs_equal_one_long_run) {
    pdevs_model *model = mesh_model(60, NULL);
    cr_assert(!pdevs_sim_create(model, &(pdevs_sim_def){sizeof(pdevs_sim_def), .threads = 3}, &sim) &&
              !mesh_feed(sim));
    pdevs_model_destroy(model);
    for (int part = 0; part <= 320; part++)
        cr_assert(!pdevs_sim_run_steps(sim, part / 8.0, 1, NULL) && !pdevs_sim_run(sim, part / 8.0, NULL));
    cr_assert_eq(mesh_digest(sim, 60), mesh_result(60, (pdevs_sim_def){.threads = 1}, 40));
}

struct guest {
    pdevs_model *model;
    pdevs_sim_def def;
    uint64_t digest;
};

static void *run_guest(void *argument) {
    struct guest *guest = argument;
    pdevs_sim *own;
    if (!pdevs_sim_create(guest->model, &guest->def, &own) && !mesh_feed(own) &&
        !pdevs_sim_run(own, 20, NULL))
        guest->digest = mesh_digest(own, 60);
    pdevs_sim_destroy(own);
    return NULL;
}

Test(control, simulations_run_at_once_and_share_a_model_and_a_pool) {
    pdevs_pool *pool;
    cr_assert_eq(pdevs_pool_create(&(pdevs_pool_def){sizeof(pdevs_pool_def), .threads = 3}, &pool), PDEVS_OK);
    pdevs_model *model = mesh_model(60, NULL);
    struct guest guests[4];
    pthread_t threads[4];
    for (int i = 0; i < 4; i++) {
        guests[i] = (struct guest){
            model,
            {sizeof(pdevs_sim_def), .pool = i ? pool : NULL, .seed = (uint64_t)i, .force_parallel = true},
            0};
        cr_assert_eq(pthread_create(&threads[i], NULL, run_guest, &guests[i]), 0);
    }
    for (int i = 0; i < 4; i++) {
        pthread_join(threads[i], NULL);
        cr_assert_eq(guests[i].digest,
                     mesh_result(60, (pdevs_sim_def){.threads = 1, .seed = (uint64_t)i}, 20));
    }
    pdevs_model_destroy(model);
    pdevs_pool_destroy(pool);
}

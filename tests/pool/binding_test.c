/* When a pinned simulation binds its caller, and how many system calls that takes. */
#include <pdevs/atomic.h>
#include <pdevs/sim.h>

#include <criterion/criterion.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { RUNS = 1000 };

static atomic_int readings, changes;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's --wrap names them. */
int __real_sched_getaffinity(pid_t thread, size_t size, cpu_set_t *mask);
int __real_pthread_setaffinity_np(pthread_t thread, size_t size, const cpu_set_t *mask);

int __wrap_sched_getaffinity(pid_t thread, size_t size, cpu_set_t *mask) {
    readings++;
    return __real_sched_getaffinity(thread, size, mask);
}

int __wrap_pthread_setaffinity_np(pthread_t thread, size_t size, const cpu_set_t *mask) {
    changes++;
    return __real_pthread_setaffinity_np(thread, size, mask);
}

static int own_cpus(void) {
    cpu_set_t mask;
    return __real_sched_getaffinity(0, sizeof mask, &mask) ? 0 : CPU_COUNT(&mask);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static int cpus_in_latest_step;

static double every_unit(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

static int note_cpus(void *user, const pdevs_event *event) {
    (void)user, (void)event;
    cpus_in_latest_step = own_cpus();
    return 0;
}

static pdevs_sim *pinned_clock(uint32_t threads, bool parallel) {
    if (own_cpus() < 2) cr_skip_test("needs two CPUs");
    pdevs_model *model;
    pdevs_type type;
    pdevs_sim *sim;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &(pdevs_atomic_def){sizeof(pdevs_atomic_def), .time_advance = every_unit},
                        &type);
    pdevs_add_atomic(model, PDEVS_NONE, "clock", type, NULL, NULL);
    pdevs_sim_def def = {sizeof def, .threads = threads, .pin = true, .force_parallel = parallel,
                         .observe = note_cpus};
    cr_assert_eq(pdevs_sim_create(model, &def, &sim), PDEVS_OK);
    pdevs_model_destroy(model);
    readings = changes = 0;
    return sim;
}

Test(binding, short_runs_make_no_system_calls_but_a_long_one_is_bound) {
    int cpus = own_cpus();
    for (uint32_t threads = 1; threads <= 2; threads++) {
        pdevs_sim *sim = pinned_clock(threads, false);
        cr_assert_eq(pdevs_sim_step(sim, NULL), PDEVS_OK);
        cr_expect_eq(cpus_in_latest_step, 1);
        for (int i = 1; i < RUNS; i++) pdevs_sim_step(sim, NULL);
        /* A run that the scheduler interrupts counts as long. */
        cr_expect_lt(readings + changes, RUNS / 2);
        pdevs_end end;
        cr_assert_eq(pdevs_sim_run_steps(sim, 1e9, 20001, &end), PDEVS_OK);
        cr_expect(end == PDEVS_END_STEPS && pdevs_sim_time(sim) == RUNS + 20001);
        cr_expect(cpus_in_latest_step == 1 && own_cpus() == cpus);
        pdevs_sim_destroy(sim);
    }
}

Test(binding, a_short_run_that_reaches_the_pool_is_bound) {
    int cpus = own_cpus();
    pdevs_sim *sim = pinned_clock(2, true);
    for (int i = 0; i < 100; i++) {
        cr_assert_eq(pdevs_sim_step(sim, NULL), PDEVS_OK);
        cr_assert(cpus_in_latest_step == 1 && own_cpus() == cpus);
    }
    cr_expect_eq(changes, 200);
    pdevs_sim_destroy(sim);
}

static void nothing(void *argument, uint32_t worker) {
    (void)argument, (void)worker;
}

Test(binding, a_caller_that_is_in_its_place_is_not_moved) {
    pdevs_pool *pool;
    cr_assert_eq(
        pdevs_pool_create(&(pdevs_pool_def){sizeof(pdevs_pool_def), .threads = 2, .pin = true}, &pool),
        PDEVS_OK);
    cpu_set_t place;
    CPU_ZERO(&place);
    CPU_SET(pdevs_pool_cpu(pool, 0), &place);
    cr_assert_eq(sched_setaffinity(0, sizeof place, &place), 0);
    changes = 0;
    cr_assert_eq(pdevs_pool_run(pool, nothing, NULL), PDEVS_OK);
    cr_expect_eq(changes, 0);
    pdevs_pool_destroy(pool);
}

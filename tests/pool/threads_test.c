#include <pdevs/atomic.h>
#include <pdevs/sim.h>

#include <criterion/criterion.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static int threads_until_failure = -1;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's --wrap names them. */
int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                          void *argument);

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                          void *argument) {
    if (threads_until_failure >= 0 && threads_until_failure-- == 0) return EAGAIN;
    return __real_pthread_create(thread, attributes, start, argument);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static double every_unit(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

static pdevs_status create_clock(pdevs_sim_def def, pdevs_sim **sim) {
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &(pdevs_atomic_def){sizeof(pdevs_atomic_def), .time_advance = every_unit},
                        &type);
    pdevs_add_atomic(model, PDEVS_NONE, "clock", type, NULL, NULL);
    def.struct_size = sizeof def;
    def.force_parallel = true;
    pdevs_status status = pdevs_sim_create(model, &def, sim);
    pdevs_model_destroy(model);
    return status;
}

static bool clock_runs(pdevs_sim_def def) {
    pdevs_sim *sim;
    pdevs_stats stats = {.struct_size = sizeof stats};
    bool ran = !create_clock(def, &sim) && !pdevs_sim_run(sim, 10, NULL) && !pdevs_sim_stats(sim, &stats);
    pdevs_sim_destroy(sim);
    return ran && stats.transitions == 10;
}

Test(threads, each_creation_may_fail) {
    for (int failing = 0; failing < 4; failing++) {
        threads_until_failure = failing;
        pdevs_sim *sim;
        cr_assert_eq(create_clock((pdevs_sim_def){.threads = 5}, &sim), PDEVS_ERROR_SYSTEM);
        cr_assert_not_null(strstr(pdevs_sim_error(sim), "cannot start thread"));
        cr_assert_eq(pdevs_sim_run(sim, 1, NULL), PDEVS_ERROR_SYSTEM);
        pdevs_sim_destroy(sim);
    }
}

static void assert_child_runs(pdevs_sim_def def) {
    pid_t child = fork();
    if (child == 0) _exit(clock_runs(def) ? 0 : 1);
    int status = -1;
    cr_assert(waitpid(child, &status, 0) == child && status == 0);
}

#if defined(__SANITIZE_THREAD__)
#define UNDER_THREAD_SANITIZER
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define UNDER_THREAD_SANITIZER
#endif
#endif

Test(threads, simulations_work_after_fork) {
    pdevs_pool *pool;
    cr_assert_eq(pdevs_pool_create(&(pdevs_pool_def){sizeof(pdevs_pool_def), .threads = 3}, &pool), PDEVS_OK);
    cr_assert(clock_runs((pdevs_sim_def){.pool = pool}));
    assert_child_runs((pdevs_sim_def){.pool = pool});
    /* ThreadSanitizer itself cannot start threads in the child of a threaded process. */
#ifndef UNDER_THREAD_SANITIZER
    assert_child_runs((pdevs_sim_def){.threads = 3});
#endif
    pdevs_pool_destroy(pool);
}

static void note_thread(void *threads, uint32_t worker) {
    ((pid_t *)threads)[worker] = gettid();
}

static bool is_asleep(pid_t thread) {
    char text[512];
    (void)snprintf(text, sizeof text, "/proc/self/task/%d/stat", thread);
    FILE *file = fopen(text, "r");
    cr_assert(file && fgets(text, sizeof text, file) && fclose(file) == 0);
    return strstr(text, ") S ");
}

Test(threads, a_waiting_pool_sleeps, .timeout = 60) {
    pdevs_pool *pool;
    pid_t threads[2];
    cr_assert_eq(pdevs_pool_create(&(pdevs_pool_def){sizeof(pdevs_pool_def), .threads = 2}, &pool), PDEVS_OK);
    cr_assert_eq(pdevs_pool_run(pool, note_thread, threads), PDEVS_OK);
    cr_assert_neq(threads[1], threads[0]);
    for (int asleep = 0; asleep < 20; usleep(1000)) asleep = is_asleep(threads[1]) ? asleep + 1 : 0;
    pdevs_pool_destroy(pool);
}

Test(threads, bad_definitions_are_named) {
    const uint32_t absent = 100000;
    const struct {
        pdevs_pool_def def;
        const char *cause;
    } cases[] = {
        {{0}, "struct_size"},
        {{sizeof(pdevs_pool_def), .threads = 5000}, "limit of 4096"},
        {{sizeof(pdevs_pool_def), .cpus = &absent, .cpu_count = 1}, "CPU 100000"},
        {{sizeof(pdevs_pool_def), .cpu_count = 1}, "no cpus"},
        {{sizeof(pdevs_pool_def), .stack_size = 64}, "counts bytes"},
        {{sizeof(pdevs_pool_def), .allocator = &(pdevs_allocator){.struct_size = sizeof(pdevs_allocator)}},
         "both of its functions"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        pdevs_pool *pool;
        cr_assert_eq(pdevs_pool_create(&cases[i].def, &pool), PDEVS_ERROR_ARGUMENT);
        cr_assert_not_null(strstr(pdevs_pool_error(pool), cases[i].cause), "%s", pdevs_pool_error(pool));
        cr_assert_not(clock_runs((pdevs_sim_def){.pool = pool}));
        pdevs_pool_destroy(pool);
    }
}

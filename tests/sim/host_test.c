/* Hosts that do more than call the simulation from the outside with default settings. */
#include "fixtures/mesh.h"

#include <pdevs/atomic.h>
#include <pdevs/multi.h>

#include <criterion/criterion.h>
#include <fenv.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { ATOMICS = 4, MESH = 10 };

static pdevs_sim *sim;
static pdevs_pool *pool;
static atomic_uint calls, refusals;

static void destroy(void) {
    pdevs_sim_destroy(sim);
    pdevs_pool_destroy(pool);
}

TestSuite(host, .fini = destroy, .timeout = 120);

static double each_second(pdevs_context *context, const void *state) {
    (void)context, (void)state;
    return 1;
}

/* Nodes 1 to ATOMICS, each with a state of 8 bytes. */
static pdevs_model *row_of(pdevs_atomic_def def) {
    def.struct_size = sizeof def;
    def.state_size = sizeof(double);
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &def, &type);
    pdevs_add_coupled(model, PDEVS_NONE, "row", NULL, NULL);
    for (int i = 0; i < ATOMICS; i++) pdevs_add_atomic(model, 0, NULL, type, &(double){1}, NULL);
    return model;
}

static void start(pdevs_model *model, pdevs_sim_def def) {
    def.struct_size = sizeof def;
    def.force_parallel = true;
    cr_assert_eq(pdevs_sim_create(model, &def, &sim), PDEVS_OK, "%s", pdevs_sim_error(sim));
    pdevs_model_destroy(model);
}

static void call_back_in(void) {
    calls++;
    refusals += pdevs_sim_run(sim, 5, NULL) == PDEVS_ERROR_ARGUMENT &&
                pdevs_sim_write_state(sim, 1, &(double){2}, sizeof(double)) == PDEVS_ERROR_ARGUMENT &&
                strstr(pdevs_sim_error(sim), "cannot call its own simulation");
}

static double meddling_atomic(pdevs_context *context, const void *state) {
    call_back_in();
    return each_second(context, state);
}

static double meddling_component(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    return meddling_atomic(context, state);
}

static int meddling_observer(void *user, const pdevs_event *event) {
    (void)user, (void)event;
    call_back_in();
    return 0;
}

static void assert_all_refused(pdevs_status status) {
    cr_assert(status == PDEVS_OK && calls > 0 && refusals == calls);
    cr_assert_str_empty(pdevs_sim_error(sim));
    calls = refusals = 0;
}

Test(host, no_callback_can_call_back_in) {
    pdevs_model *model = row_of((pdevs_atomic_def){.time_advance = meddling_atomic});
    pdevs_component_def def = {
        .struct_size = sizeof def, .state_size = 8, .time_advance = meddling_component};
    pdevs_type type;
    pdevs_id multi;
    pdevs_define_component(model, &def, &type);
    pdevs_add_multi(model, 0, NULL, NULL, &multi);
    pdevs_multi_add(model, multi, type, NULL, NULL);
    start(model, (pdevs_sim_def){.threads = 2, .observe = meddling_observer});
    assert_all_refused(PDEVS_OK);
    assert_all_refused(pdevs_sim_run(sim, 1, NULL));
    assert_all_refused(pdevs_sim_write_state(sim, 1, &(double){3}, sizeof(double)));
    pdevs_view view = {.struct_size = sizeof view, .box.extent = {1}, .size = 8, .data = &(double){3}};
    assert_all_refused(pdevs_sim_write(sim, multi, &view));
}

static void run_inner_simulation(pdevs_context *context, void *state) {
    (void)context;
    *(uint64_t *)state = mesh_result(MESH, (pdevs_sim_def){.pool = pool, .force_parallel = true}, 5);
}

struct loan {
    void (*task)(void *argument, uint32_t index);
    void *argument;
};

static void *run_second_task(void *loan) {
    ((struct loan *)loan)->task(((struct loan *)loan)->argument, 1);
    return NULL;
}

static void lend_two_threads(void *user, uint32_t count, void (*task)(void *, uint32_t), void *argument) {
    (void)user, (void)count;
    struct loan loan = {task, argument};
    pthread_t thread;
    bool started = pthread_create(&thread, NULL, run_second_task, &loan) == 0;
    task(argument, 0);
    if (started) pthread_join(thread, NULL);
}

static void nest_on_one_pool(pdevs_execute_fn *execute) {
    pdevs_pool_def def = {.struct_size = sizeof def, .threads = 2, .execute = execute};
    cr_assert_eq(pdevs_pool_create(&def, &pool), PDEVS_OK);
    start(row_of((pdevs_atomic_def){.time_advance = each_second, .internal = run_inner_simulation}),
          (pdevs_sim_def){.pool = pool});
    uint64_t found[ATOMICS], expected = mesh_result(MESH, (pdevs_sim_def){.threads = 1}, 5);
    cr_assert(!pdevs_sim_run(sim, 2, NULL) && !pdevs_sim_read_states(sim, 1, ATOMICS, found, sizeof *found));
    for (int i = 0; i < ATOMICS; i++) cr_assert_eq(found[i], expected);
}

Test(host, a_callback_can_run_a_simulation_on_the_same_pool) {
    nest_on_one_pool(NULL);
}

Test(host, a_callback_can_run_a_simulation_on_the_same_lent_threads) {
    nest_on_one_pool(lend_two_threads);
}

static void divide_by_three(pdevs_context *context, void *state) {
    (void)context;
    *(double *)state /= 3;
}

static void count_other_rounding(void *count, uint32_t index) {
    (void)index;
    *(atomic_uint *)count += fegetround() != FE_TONEAREST;
}

Test(host, workers_round_as_the_caller_does) {
    cr_assert_eq(pdevs_pool_create(&(pdevs_pool_def){sizeof(pdevs_pool_def), .threads = 3}, &pool), PDEVS_OK);
    start(row_of((pdevs_atomic_def){.time_advance = each_second, .internal = divide_by_three}),
          (pdevs_sim_def){.pool = pool});
    cr_assert(!fesetround(FE_UPWARD) && !pdevs_sim_run(sim, 1, NULL) && !fesetround(FE_TONEAREST));
    double thirds[ATOMICS];
    cr_assert_eq(pdevs_sim_read_states(sim, 1, ATOMICS, thirds, sizeof *thirds), PDEVS_OK);
    for (int i = 0; i < ATOMICS; i++) cr_assert_eq(thirds[i], 0x1.5555555555556p-2);
    atomic_uint left_changed = 0;
    cr_assert(!pdevs_pool_run(pool, count_other_rounding, &left_changed) && !left_changed);
}

static void *allocate_as_c11_does(void *user, size_t size, size_t alignment) {
    (void)user;
    return size % alignment ? NULL : aligned_alloc(alignment, size);
}

static void release(void *user, void *memory) {
    (void)user;
    free(memory);
}

Test(host, can_allocate_with_aligned_alloc) {
    const pdevs_allocator allocator = {sizeof allocator, allocate_as_c11_does, release, NULL};
    start(mesh_model(50, &allocator), (pdevs_sim_def){.threads = 2});
    cr_assert(!mesh_feed(sim) && !pdevs_sim_run(sim, 10, NULL));
}

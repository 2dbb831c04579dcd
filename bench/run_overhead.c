/* The fixed costs: a phase of the pool with nothing in it, and a step of one atomic that does nothing. */
#include "runners.h"

#include <pdevs/atomic.h>
#include <pdevs/sim.h>

static void do_nothing(void *argument, uint32_t index) {
    (void)argument;
    (void)index;
}

static bool time_barriers(const job *task, pdevs_pool *pool, sample *out) {
    sample_set_up(out);
    while (out->transitions < task->load.until && pdevs_pool_run(pool, do_nothing, NULL) == PDEVS_OK)
        out->transitions++;
    sample_ran(out);
    return out->transitions == task->load.until || problem_set(&out->fault, "%s", pdevs_pool_error(pool));
}

static double tick(pdevs_context *context, const void *state) {
    (void)context;
    (void)state;
    return 1;
}

static bool time_steps(const job *task, pdevs_pool *pool, sample *out) {
    pdevs_model *model = NULL;
    pdevs_type type = 0;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(
        model, &(pdevs_atomic_def){.struct_size = sizeof(pdevs_atomic_def), .time_advance = tick}, &type);
    pdevs_add_atomic(model, PDEVS_NONE, "clock", type, NULL, NULL);
    pdevs_sim_def def = {
        .struct_size = sizeof def, .pool = pool, .force_parallel = task->runner == RUN_FORCED};
    pdevs_sim *sim = NULL;
    pdevs_stats stats = {.struct_size = sizeof stats};
    pdevs_status status = pdevs_sim_create(model, &def, &sim);
    sample_set_up(out);
    if (!status) status = pdevs_sim_run(sim, (double)task->load.until, NULL);
    sample_ran(out);
    if (!status) status = pdevs_sim_stats(sim, &stats);
    if (status) problem_set(&out->fault, "%s", pdevs_sim_error(sim));
    out->transitions = stats.steps;
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status == PDEVS_OK;
}

bool run_overhead(const job *task, const settings *options, sample *out) {
    sample_begin(out);
    pdevs_pool_def def = {.struct_size = sizeof def, .threads = task->threads, .pin = options->pin};
    pdevs_pool *pool = NULL;
    bool ok =
        pdevs_pool_create(&def, &pool) == PDEVS_OK || problem_set(&out->fault, "%s", pdevs_pool_error(pool));
    ok = ok && (task->load.kind == BARRIER ? time_barriers : time_steps)(task, pool, out);
    pdevs_pool_destroy(pool);
    return ok;
}

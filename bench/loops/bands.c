#include "loops/bands.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#define SPINS_BEFORE_YIELD 2000

typedef struct team {
    const band_job *job;
    sample *out;
    uint32_t threads;
    atomic_uint next_index;
    atomic_uint_fast64_t transitions;
    /* Set before any thread has passed the first barrier, which none then does. */
    atomic_bool abandoned;
    /* Only ever grows: barrier n is open at n * threads. Each arrival releases that thread's writes. */
    _Alignas(64) atomic_uint_fast64_t arrivals;
} team;

static bool meet(team *crew, uint64_t barrier) {
    atomic_fetch_add(&crew->arrivals, 1);
    for (unsigned spins = 0; atomic_load(&crew->arrivals) < barrier * crew->threads; spins++) {
        if (spins < SPINS_BEFORE_YIELD) continue;
        if (atomic_load(&crew->abandoned)) return false;
        sched_yield();
    }
    return true;
}

static void *run_band(void *argument) {
    team *crew = argument;
    const band_job *job = crew->job;
    uint64_t index = atomic_fetch_add(&crew->next_index, 1);
    uint64_t first = job->rows * index / crew->threads;
    uint64_t end = job->rows * (index + 1) / crew->threads;
    for (uint64_t y = first; y < end; y++) job->start_row(job->grid, y);
    if (!meet(crew, 1)) return NULL;
    if (index == 0) sample_set_up(crew->out);
    uint64_t transitions = 0;
    for (uint64_t step = 0; step < job->steps; step++) {
        for (uint64_t y = first; y < end; y++) transitions += job->step_row(job->grid, y, step);
        meet(crew, step + 2);
    }
    if (index == 0) sample_ran(crew->out);
    atomic_fetch_add(&crew->transitions, transitions);
    return NULL;
}

bool bands_run(const band_job *job, uint32_t threads, sample *out) {
    team crew = {.job = job, .out = out, .threads = threads};
    pthread_t helpers[PDEVS_MAX_THREADS];
    uint32_t started = 0;
    while (started + 1 < threads && pthread_create(&helpers[started], NULL, run_band, &crew) == 0) started++;
    bool complete = started + 1 == threads;
    if (complete) {
        run_band(&crew);
    } else {
        atomic_store(&crew.abandoned, true);
    }
    while (started) pthread_join(helpers[--started], NULL);
    out->transitions = atomic_load(&crew.transitions);
    return complete || problem_set(&out->fault, "cannot start %u threads", threads);
}

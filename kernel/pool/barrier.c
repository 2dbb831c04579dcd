/* The fork and the join of a job. */
#include "base/hash.h"
#include "base/sanitizer.h"
#include "pool/state.h"
#include "pool/wait.h"

#include <sched.h>
#include <unistd.h>

void pdevs__pool_jitter(struct runner *runner) {
    if (LIKELY(!runner->jitter)) return;
    runner->jitter = (runner->jitter * 6364136223846793005U + 1442695040888963407U) | 1;
    uint32_t draw = (uint32_t)(runner->jitter >> 40);
    if (draw % 64 == 0) {
        pdevs__nap(draw / 64 % 400);
    } else if (draw % 4 == 0) {
        sched_yield();
    } else if (draw % 4 == 1) {
        struct spin spin = {0};
        for (uint32_t spins = draw / 4 % 128; spins; spins--) pdevs__spin(&spin, false);
    }
}

bool pdevs__pool_coin(const pdevs_pool *pool, uint64_t toss) {
    const uint64_t key[] = {pool->def.stress_seed, toss};
    return key[0] && pdevs__hash_of(key, sizeof key) & 1;
}

static struct runner runner_for(pdevs_pool *pool, uint32_t thread, uint32_t ticket) {
    uint64_t seed = pool->def.stress_seed;
    uint64_t jitter = seed ? (seed + ((uint64_t)ticket << 12 | thread)) * 0x9e3779b97f4a7c15U | 1 : 0;
    return (struct runner){
        .pool = pool, .thread = thread, .ticket = ticket, .owed = PDEVS_NONE, .jitter = jitter};
}

static struct barrier_group *leaf_of(const pdevs_pool *pool, uint32_t share) {
    return &pool->groups[pool->shares[share].group];
}

/* Relaxed: the winner has what it needs from the ticket, and a loser touches nothing. */
static bool claim(struct runner *runner, uint32_t share) {
    _Atomic uint32_t *claimed = &runner->pool->shares[share].claimed;
    uint32_t before = runner->ticket - 1;
    pdevs__pool_jitter(runner);
    return atomic_load_explicit(claimed, memory_order_relaxed) == before &&
           atomic_compare_exchange_strong_explicit(claimed, &before, runner->ticket, memory_order_relaxed,
                                                   memory_order_relaxed);
}

static struct barrier_group *root_of(const pdevs_pool *pool) {
    return &pool->groups[pool->group_count - 1];
}

static void arrive(struct runner *runner, uint32_t share) {
    /* Only the caller acquires this: one worker's callbacks are not ordered before another's. */
    sanitizer_release(&root_of(runner->pool)->arrived);
    struct barrier_group *group = leaf_of(runner->pool, share);
    for (;;) {
        pdevs__pool_jitter(runner);
        if (atomic_fetch_add(&group->arrived, 1) + 1 != runner->ticket * group->size) return;
        if (group->parent == PDEVS_NONE) break;
        group = &runner->pool->groups[group->parent];
    }
    if (atomic_load(&group->awaited)) pdevs__wake_all(&group->arrived);
}

/* Runs a claimed share to its end, and every share that it helped on the way. */
static void work(struct runner *runner, uint32_t share) {
    struct barrier_group *leaf = leaf_of(runner->pool, runner->thread);
    sanitizer_acquire(&leaf->ticket);
    const struct job job = leaf->job;
    job.task(job.argument, share, runner);
    for (;;) {
        pdevs__pool_jitter(runner);
        if (job.then) job.then(job.argument, share, runner);
        arrive(runner, share);
        share = runner->owed;
        if (share == PDEVS_NONE) return;
        runner->owed = runner->pool->shares[share].next_owed;
    }
}

/* Lent threads may run one after another, and a forked child has no workers. */
static bool workers_may_never_come(const pdevs_pool *pool) {
    return pool->def.execute || getpid() != pool->process;
}

void pdevs__pool_help(struct runner *runner) {
    pdevs_pool *pool = runner->pool;
    const struct job *job = &leaf_of(pool, runner->thread)->job;
    if (job->in_place && !workers_may_never_come(pool)) return;
    for (uint32_t share = 0; share < pool->size; share++) {
        if (!claim(runner, share)) continue;
        job->task(job->argument, share, runner);
        pool->shares[share].next_owed = runner->owed;
        runner->owed = share;
    }
}

static uint32_t await_ticket(struct runner *runner, struct barrier_group *leaf) {
    struct spin spin = {0};
    for (;;) {
        uint32_t ticket = atomic_load_explicit(&leaf->ticket, memory_order_acquire);
        if (ticket != runner->ticket) return ticket;
        if (!runner->jitter && pdevs__spin(&spin, runner->pool->crowded)) continue;
        pdevs__pool_jitter(runner);
        atomic_fetch_add(&leaf->sleepers, 1);
        pdevs__pool_jitter(runner);
        if (atomic_load(&leaf->ticket) == ticket) pdevs__sleep_on(&leaf->ticket, ticket);
        atomic_fetch_sub_explicit(&leaf->sleepers, 1, memory_order_relaxed);
    }
}

void *pdevs__worker_main(void *share) {
    const struct share *own = share;
    pdevs_pool *pool = own->pool;
    struct barrier_group *leaf = leaf_of(pool, own->index);
    struct runner runner = runner_for(pool, own->index, 0);
    for (;;) {
        runner.ticket = await_ticket(&runner, leaf);
        if (atomic_load_explicit(&pool->closing, memory_order_relaxed)) return NULL;
        if (claim(&runner, own->index)) work(&runner, own->index);
    }
}

static void lent_thread_main(void *argument, uint32_t index) {
    pdevs_pool *pool = argument;
    if (index >= pool->size) return;
    uint32_t ticket = atomic_load_explicit(&leaf_of(pool, index)->ticket, memory_order_acquire);
    struct runner runner = runner_for(pool, index, ticket);
    if (claim(&runner, index)) work(&runner, index);
}

static void post(struct runner *runner, const struct job *job) {
    for (uint32_t i = 0; i < runner->pool->leaf_count; i++) {
        struct barrier_group *leaf = &runner->pool->groups[i];
        leaf->job = *job;
        sanitizer_release(&leaf->ticket);
        atomic_store(&leaf->ticket, runner->ticket);
        pdevs__pool_jitter(runner);
        if (atomic_load(&leaf->sleepers)) pdevs__wake_all(&leaf->ticket);
    }
}

static void take_over_late_shares(struct runner *runner) {
    for (uint32_t share = 0; share < runner->pool->size; share++)
        if (claim(runner, share)) work(runner, share);
}

static void join(struct runner *runner, bool may_take_over) {
    pdevs_pool *pool = runner->pool;
    struct barrier_group *root = root_of(pool);
    const uint32_t complete = runner->ticket * root->size;
    struct spin spin = {0};
    while (atomic_load_explicit(&root->arrived, memory_order_acquire) != complete) {
        if (may_take_over && (pool->crowded || runner->jitter || pdevs__spin_is_long(&spin))) {
            take_over_late_shares(runner);
            may_take_over = false;
        } else if (runner->jitter || !pdevs__spin(&spin, pool->crowded)) {
            if (workers_may_never_come(pool)) take_over_late_shares(runner);
            atomic_store(&root->awaited, true);
            pdevs__pool_jitter(runner);
            uint32_t arrived = atomic_load(&root->arrived);
            if (arrived != complete) pdevs__sleep_on(&root->arrived, arrived);
            atomic_store_explicit(&root->awaited, false, memory_order_relaxed);
        }
    }
    sanitizer_acquire(&root->arrived);
}

static bool may_be_worker(const pdevs_pool *pool) {
    for (uint32_t i = 1; i <= pool->started; i++)
        if (pthread_equal(pool->shares[i].thread, pthread_self())) return true;
    return pool->def.execute;
}

/* False if the job that holds the pool may be waiting for this very thread. */
static bool lock_pool(pdevs_pool *pool) {
    return pthread_mutex_trylock(&pool->dispatching) == 0 ||
           (!may_be_worker(pool) && pthread_mutex_lock(&pool->dispatching) == 0);
}

/* Every `task` is done before the first `then`, so nothing waits for a lock. */
static void run_alone(pdevs_pool *pool, const struct job *job) {
    struct runner runner = {.pool = pool, .owed = PDEVS_NONE};
    for (uint32_t share = 0; share < pool->size; share++) job->task(job->argument, share, &runner);
    for (uint32_t share = 0; job->then && share < pool->size; share++)
        job->then(job->argument, share, &runner);
}

void pdevs__pool_run(pdevs_pool *pool, const struct job *job) {
    if (!lock_pool(pool)) {
        run_alone(pool, job);
        return;
    }
    struct runner runner = runner_for(pool, 0, ++pool->ticket);
    post(&runner, job);
    if (pool->def.execute) {
        pool->def.execute(pool->def.user, pool->size, lent_thread_main, pool);
    } else if (claim(&runner, 0)) {
        work(&runner, 0);
    }
    join(&runner, !job->in_place);
    pthread_mutex_unlock(&pool->dispatching);
}

void pdevs__pool_close(pdevs_pool *pool) {
    atomic_store(&pool->closing, true);
    struct runner runner = runner_for(pool, 0, ++pool->ticket);
    post(&runner, &(struct job){0});
}

/* The state that a pool's threads share. tests/protocol holds a model of the protocol over it. */
#ifndef PDEVS_POOL_STATE_H
#define PDEVS_POOL_STATE_H

#include "pool/pool.h"
#include "pool/topology.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/types.h>

/* Jobs are numbered by tickets, which count up from 1 and wrap. */
struct share {
    /* The ticket of the latest job for which some thread took this share. It moves only by
     * compare-and-swap from the ticket before, so exactly one thread wins and a late one never does. */
    _Alignas(CACHE_LINE) _Atomic uint32_t claimed;
    uint32_t next_owed; /* touched only by the thread that won the share */
    uint32_t group;
    uint32_t index;
    pdevs_pool *pool;
    pthread_t thread;
};

/* A node of the barrier's tree. The leaves are sets of nearby workers. */
struct barrier_group {
    /* Members finished, over all jobs: ticket * size once this job's are. Each adds with acquire and
     * release, and the last goes on to the parent, so the root's last publishes every share's writes. */
    _Alignas(CACHE_LINE) _Atomic uint32_t arrived;
    /* Of the root: the caller may be asleep on `arrived`. Sequentially consistent with it, so either the
     * caller sees the last arrival or that arrival sees this. */
    atomic_bool awaited;
    uint32_t size;
    uint32_t parent; /* PDEVS_NONE for the root */

    /* Of a leaf: the latest job's ticket. Storing it publishes `job` and all that the caller did before. */
    _Alignas(CACHE_LINE) _Atomic uint32_t ticket;
    /* Workers that may be asleep on `ticket`; sequentially consistent with it, like `awaited`. */
    _Atomic uint32_t sleepers;
    /* Written by the caller while no share is unfinished; read only by a thread that holds an unfinished one.
     */
    struct job job;
};

_Static_assert(sizeof(struct barrier_group) == (size_t)2 * CACHE_LINE,
               "a job arrives in the same cache line as its ticket");

struct pdevs_pool {
    pdevs_allocator memory;
    pdevs_pool_def def;
    struct topology topology;
    uint32_t size, leaf_count, group_count;
    uint32_t started; /* shares 1 to `started` have a thread */
    bool crowded;
    bool binds;    /* the host asked for pinning or gave a CPU set */
    pid_t process; /* that holds the threads: a forked child has none */
    struct share *shares;
    struct barrier_group *groups; /* leaves first, root last */
    atomic_bool closing;          /* set once, before a last ticket that no share is claimed for */
    atomic_size_t references;
    /* Held by the caller for one job, so that simulations can share the pool. It checks for errors, which
     * is how a caller finds that it is within its own job. */
    _Alignas(CACHE_LINE) pthread_mutex_t dispatching;
    uint32_t ticket; /* under `dispatching` */
    struct error error;
};

void *pdevs__worker_main(void *share);
/* Makes the threads return. */
void pdevs__pool_close(pdevs_pool *pool);

#endif

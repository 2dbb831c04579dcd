/* The per-component lock. Readers leave no trace in it: no writer can claim it while they read. */
#ifndef PDEVS_POOL_LOCK_H
#define PDEVS_POOL_LOCK_H

#include "base/sanitizer.h"
#include "pool/pool.h"

#include <stdatomic.h>

/* Zero is free. Claimed only in the transition phase, released only by the component's reaction in the
 * `task` of the next job, and read only in that job's `then`. One that no other share reads may go sooner. */
typedef _Atomic uint8_t component_lock;

/* Relaxed is enough: the claim takes effect at the barrier that ends the phase. */
static inline void lock_claim(component_lock *lock) {
    atomic_store_explicit(lock, 1, memory_order_relaxed);
}

static inline void lock_release(component_lock *lock) {
    sanitizer_release(lock);
    atomic_store_explicit(lock, 0, memory_order_release);
}

void pdevs__lock_wait(const component_lock *lock, struct runner *runner);

/* Whether lock_read would return at once. If so, this has done all that it would. */
static inline bool lock_try_read(const component_lock *lock) {
    if (atomic_load_explicit(lock, memory_order_acquire)) return false;
    sanitizer_acquire(lock);
    return true;
}

/* Returns once the component's reaction, if it has one in this step, is done and visible. While it waits
 * it may run other shares' `task` on this thread. */
static inline void lock_read(const component_lock *lock, struct runner *runner) {
    if (UNLIKELY(atomic_load_explicit(lock, memory_order_acquire))) pdevs__lock_wait(lock, runner);
    sanitizer_acquire(lock);
}

#endif

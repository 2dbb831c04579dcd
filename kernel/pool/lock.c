#include "pool/lock.h"

#include "pool/state.h"
#include "pool/wait.h"

#define NAP_MICROSECONDS 50

void pdevs__lock_wait(const component_lock *lock, struct runner *runner) {
    const pdevs_pool *pool = runner->pool;
    struct spin spin = {0};
    bool helped = false;
    while (atomic_load_explicit(lock, memory_order_acquire)) {
        pdevs__pool_jitter(runner);
        if (!helped && (pool->crowded || pdevs__spin_is_long(&spin))) {
            /* From here on the reaction is running on some thread, and it waits for nothing. */
            pdevs__pool_help(runner);
            helped = true;
        } else if (!pdevs__spin(&spin, pool->crowded)) {
            /* Polling spares every reaction the check for sleepers that a futex would need. */
            pdevs__nap(NAP_MICROSECONDS);
        }
    }
}

/* Waiting: a spin that is bounded in time, then a sleep on a futex. */
#ifndef PDEVS_POOL_WAIT_H
#define PDEVS_POOL_WAIT_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* Zeroed is new. */
struct spin {
    uint64_t began, nanoseconds;
    uint32_t spins;
};

/* Passes a moment. False once it is time to sleep. A `crowded` pool has more workers than CPUs, so it only
 * ever yields. */
bool pdevs__spin(struct spin *spin, bool crowded);
/* Whether the wait has outlasted the time that a running worker needs to see a job. */
bool pdevs__spin_is_long(const struct spin *spin);

/* Sleeps unless the word has changed from `seen`; may return early. */
void pdevs__sleep_on(_Atomic uint32_t *word, uint32_t seen);
void pdevs__wake_all(_Atomic uint32_t *word);
void pdevs__nap(uint32_t microseconds);

#endif

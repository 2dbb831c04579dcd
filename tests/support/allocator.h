/* An allocator that counts, and that fails on request. */
#ifndef PDEVS_TESTS_SUPPORT_ALLOCATOR_H
#define PDEVS_TESTS_SUPPORT_ALLOCATOR_H

#include <pdevs/base.h>

/* The counters are relaxed, so that they add no order between workers that would hide a race. */
struct counting_allocator {
    pdevs_allocator allocator; /* hand this to the kernel */
    _Atomic uint64_t calls;    /* to `allocate`, refused ones included */
    _Atomic uint64_t refused;
    _Atomic uint64_t live_blocks, live_bytes, peak_bytes;
    uint64_t fail_first, fail_last; /* the calls to refuse, counted from 1; zero for none */
};

/* The struct must not move afterwards. */
void counting_allocator_init(struct counting_allocator *counter);

/* Builds, runs and destroys something, and returns the first status that was not PDEVS_OK. */
typedef pdevs_status scenario_fn(void *user, const pdevs_allocator *allocator);

/* Runs the scenario with its first allocation refused, then its second, and so on until none is left to
 * refuse; then likewise with every later one refused too. Fails the test on a leak, on a status other than
 * PDEVS_OK or PDEVS_ERROR_MEMORY, and if no refusal was ever reported. A scenario that returns PDEVS_OK
 * should check its own result. Returns the number of allocations of a whole run. */
uint64_t fail_each_allocation(scenario_fn *scenario, void *user);

#endif

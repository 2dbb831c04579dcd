#include "pool/lock.h"

#include <criterion/criterion.h>
#include <stdlib.h>

#define MOST_SHARES 70

/* Plain memory throughout, so that ThreadSanitizer sees any missing order. */
struct ring {
    uint32_t size;
    uint64_t round, written[MOST_SHARES], seen[MOST_SHARES];
    component_lock locks[MOST_SHARES];
};

static void claim_next(void *argument, uint32_t share, struct runner *runner) {
    (void)runner;
    struct ring *ring = argument;
    lock_claim(&ring->locks[(share + 1) % ring->size]);
}

static void write_own(void *argument, uint32_t share, struct runner *runner) {
    struct ring *ring = argument;
    pdevs__pool_jitter(runner);
    ring->written[share] += ring->round;
    lock_release(&ring->locks[share]);
}

static void read_both_sides(void *argument, uint32_t share, struct runner *runner) {
    struct ring *ring = argument;
    uint32_t left = (share + ring->size - 1) % ring->size, right = (share + 1) % ring->size;
    lock_read(&ring->locks[left], runner);
    lock_read(&ring->locks[right], runner);
    ring->seen[share] = ring->written[left] + ring->written[right];
}

/* Everyone waits for both neighbours: the cycle that would deadlock locks taken one by one. */
static void run_ring(pdevs_pool_def def, uint64_t rounds) {
    def.struct_size = sizeof def;
    pdevs_pool *pool;
    cr_assert_eq(pdevs_pool_create(&def, &pool), PDEVS_OK, "%s", pdevs_pool_error(pool));
    struct ring ring = {.size = def.threads};
    for (ring.round = 1; ring.round <= rounds; ring.round++) {
        bool in_place = ring.round % 2;
        pdevs__pool_run(pool, &(struct job){claim_next, NULL, &ring, in_place});
        pdevs__pool_run(pool, &(struct job){write_own, read_both_sides, &ring, in_place});
        for (uint32_t i = 0; i < ring.size; i++)
            if (ring.seen[i] != ring.round * (ring.round + 1))
                cr_assert_fail("share %u read too early in round %lu", i, ring.round);
    }
    cr_assert_eq(ring.written[0], rounds * (rounds + 1) / 2);
    pdevs_pool_destroy(pool);
}

Test(barrier, orders_phases_and_locks_order_reads) {
    for (uint32_t threads = 1; threads <= 9; threads++) run_ring((pdevs_pool_def){.threads = threads}, 300);
}

Test(barrier, holds_under_stress) {
    for (uint32_t threads = 2; threads <= 10; threads += 4)
        run_ring((pdevs_pool_def){.threads = threads, .stress_seed = threads}, 100);
}

Test(barrier, holds_through_a_deep_tree) {
    setenv("HWLOC_SYNTHETIC", "pack:2 l3:5 core:7 pu:1", 1);
    run_ring((pdevs_pool_def){.threads = MOST_SHARES}, 20);
}

static void execute_backwards(void *user, uint32_t count, void (*task)(void *, uint32_t), void *argument) {
    ++*(int *)user;
    while (count--) task(argument, count);
}

static void execute_some(void *user, uint32_t count, void (*task)(void *, uint32_t), void *argument) {
    (void)user;
    task(argument, count - 1);
}

Test(barrier, a_serial_or_forgetful_host_cannot_hang_it) {
    int calls = 0;
    run_ring((pdevs_pool_def){.threads = 5, .execute = execute_backwards, .user = &calls}, 50);
    cr_assert_eq(calls, 100);
    run_ring((pdevs_pool_def){.threads = 5, .execute = execute_some}, 10);
}

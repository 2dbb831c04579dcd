#include "run/phase.h"

#include <criterion/criterion.h>

/* Backdating a sample stands in for steps that take that long. Returns how many were shared. */
static int run_steps(struct grain *grain, int steps, size_t items, uint64_t item_nanoseconds) {
    const struct run run = {.worker_count = 2};
    int shared = 0;
    for (int step = 0; step < steps; step++) {
        shared += grain_wants_pool(&run, grain, items);
        if (grain->began) grain->began -= items * item_nanoseconds;
        grain_done(grain, items);
    }
    return shared;
}

Test(grain, learns_that_a_few_heavy_items_are_worth_sharing) {
    struct grain grain = {0};
    cr_assert_eq(run_steps(&grain, 1, 2, 1000000), 0);
    cr_assert_gt(run_steps(&grain, 1000, 2, 1000000), 950);
}

Test(grain, does_not_believe_one_slow_step) {
    struct grain grain = {0};
    run_steps(&grain, 1, 2, 1000000);
    run_steps(&grain, 2, 2, 0);
    cr_assert_lt(grain.item_nanoseconds, 1000000);
}

Test(grain, needs_no_sample_for_one_item_or_for_very_many) {
    struct grain grain = {0};
    cr_assert_eq(run_steps(&grain, 100, 1, 1000000), 0);
    cr_assert_eq(run_steps(&grain, 1000, 100000, 0), 1000);
}

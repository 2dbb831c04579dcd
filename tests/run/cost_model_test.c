#include "run/phase.h"

#include <criterion/criterion.h>

/* Backdating a sample stands in for steps that take that long. Returns how many were shared. */
static int run_steps(struct cost_model *cost, int steps, size_t items, uint64_t item_nanoseconds) {
    const struct run run = {.worker_count = 2};
    int shared = 0;
    for (int step = 0; step < steps; step++) {
        shared += cost_model_wants_pool(&run, cost, items);
        if (cost->began) cost->began -= items * item_nanoseconds;
        cost_model_done(cost, items);
    }
    return shared;
}

Test(cost_model, learns_that_a_few_heavy_items_are_worth_sharing) {
    struct cost_model cost = {0};
    cr_assert_eq(run_steps(&cost, 1, 2, 1000000), 0);
    cr_assert_gt(run_steps(&cost, 1000, 2, 1000000), 950);
}

Test(cost_model, does_not_believe_one_slow_step) {
    struct cost_model cost = {0};
    run_steps(&cost, 1, 2, 1000000);
    run_steps(&cost, 2, 2, 0);
    cr_assert_lt(cost.item_nanoseconds, 1000000);
}

Test(cost_model, needs_no_sample_for_one_item_or_for_very_many) {
    struct cost_model cost = {0};
    cr_assert_eq(run_steps(&cost, 100, 1, 1000000), 0);
    cr_assert_eq(run_steps(&cost, 1000, 100000, 0), 1000);
}

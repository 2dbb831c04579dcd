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

/* Returns the share of the time that went to the slower way. */
static double hold_contest(struct contest *contest, int pieces, uint64_t incumbent, uint64_t challenger) {
    double total = 0, lost = 0;
    for (int i = 0; i < pieces; i++) {
        uint64_t nanoseconds = contest_tries_challenger(contest) ? challenger : incumbent;
        pdevs__contest_score(contest, nanoseconds, 100);
        total += (double)nanoseconds;
        if (nanoseconds > incumbent || nanoseconds > challenger) lost += (double)nanoseconds;
    }
    return lost / total;
}

Test(contest, follows_the_faster_way_and_spends_little_on_the_other) {
    struct contest contest = {0};
    cr_expect_lt(hold_contest(&contest, 5000, 80000, 60000), 0.02);
    cr_expect(contest.challenger_leads);
    cr_expect_lt(hold_contest(&contest, 50000, 30000, 60000), 0.2);
    cr_expect(!contest.challenger_leads);
}

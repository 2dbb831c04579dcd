/* The plan, and the arithmetic on made-up timings. */
#include "measure.h"
#include "spans.h"
#include "targets.h"

#include <criterion/criterion.h>

#include <math.h>
#include <string.h>

static sample result;

static plan plan_for(uint64_t threads, const char *filter) {
    settings options = {
        .threads = threads, .filters = {{filter}, filter != NULL}, .mpi_program = "pdevs-mpi"};
    problem fault = {0};
    plan suite;
    cr_assert(plan_make(&options, &suite, &fault), "%s", fault.text);
    return suite;
}

Test(plan, threads_double_up_to_all_and_a_filter_keeps_the_reference) {
    static const char *const variants[] = {"baseline", "engine-1", "engine-2", "engine-4", "engine-6"};
    plan suite = plan_for(6, "gossip/real/eng*");
    cr_assert_eq(suite.count, 5);
    for (size_t i = 0; i < suite.count; i++) {
        cr_expect_eq(strcmp(suite.jobs[i].variant, variants[i]), 0, "%s", suite.jobs[i].variant);
        cr_expect_eq(suite.jobs[i].reference, suite.jobs);
    }
    plan_free(&suite);
}

Test(plan, every_target_names_jobs_that_exist) {
    plan suite = plan_for(128, NULL);
    for (size_t i = 0; target_at(i); i++) {
        const target *goal = target_at(i);
        if (!goal->over) continue;
        cr_expect(plan_find(&suite, goal->over) && (!goal->under || plan_find(&suite, goal->under)), "%s",
                  goal->label);
    }
    plan_free(&suite);
}

/* Only a pool takes locks, and only for a time advance that reads influencers. */
Test(plan, a_mode_is_timed_only_where_it_changes_the_run) {
    plan suite = plan_for(4, NULL);
    for (const job *task = suite.jobs; task < suite.jobs + suite.count; task++) {
        const workload *load = &task->load;
        bool reads = (load->kind == LIFE && strcmp(load->flavour, "multipdevs") == 0) ||
                     (load->kind == RINGS && load->work);
        if (task->runner == RUN_BARRIERS) cr_expect(reads && task->threads > 1, "%s", task->name);
        if (task->runner == RUN_FORCED) cr_expect_gt(task->threads, 1, "%s", task->name);
    }
    plan_free(&suite);
}

Test(measure, another_digest_or_count_is_a_failure) {
    static const uint64_t results[][3] = {{7, 100, true}, {7, 100, true}, {8, 100, false}, {7, 101, false}};
    plan suite = plan_for(2, "gossip/real");
    for (size_t i = 0; i < 4; i++) {
        result = (sample){.digest = results[i][0], .transitions = results[i][1]};
        cr_expect_eq(measure_check(&suite.jobs[i], &result), results[i][2]);
        cr_expect_eq(strstr(result.fault.text, "MISMATCH") == NULL, results[i][2]);
    }
    plan_free(&suite);
}

Test(metrics, come_from_medians) {
    static const double seconds[][3] = {{9, 9, 9}, {4, 30, 3}, {2, 3, 2.5}};
    plan suite = plan_for(2, "gossip/work/engine");
    for (size_t i = 0; i < 3; i++) {
        suite.jobs[i].transitions = 1000;
        for (size_t run = 0; run < 3; run++)
            suite.jobs[i].timings[suite.jobs[i].timing_count++] = (timing){1, seconds[i][run], 5e6};
    }
    const job *two = &suite.jobs[2];
    cr_expect_eq(metric_of(&suite, two, RATE), 400);
    cr_expect_eq(metric_of(&suite, two, SPREAD), 0.4);
    cr_expect_eq(metric_of(&suite, two, EFFICIENCY), 0.8);
    cr_expect_float_eq(metric_of(&suite, two, OVER_BASELINE), 3.6, 1e-12);
    cr_expect_eq(metric_of(&suite, two, BYTES_PER_COMPONENT), 50);
    size_t judged = 0;
    for (size_t i = 0; target_at(i); i++) {
        double value = target_value(&suite, target_at(i));
        if (isnan(value)) continue;
        judged++;
        cr_expect_eq(value, 1.6);
        if (!target_at(i)->over) continue;
        cr_expect_str_eq(target_verdict(target_at(i), value, &(settings){0}), "missed");
        cr_expect_str_eq(target_verdict(target_at(i), 1.9, &(settings){0}), "met");
    }
    cr_expect_eq(judged, 2);
    plan_free(&suite);
}

/* Worker 0 takes over share 1 in the second phase: the time is the worker's, and the work the share's. */
Test(spans, give_shares_of_time_and_the_critical_work) {
    static const pdevs_span spans[] = {
        {0, 1, 10, 0, 0, PDEVS_PHASE_COLLECT, true},    {0, 3, 30, 1, 1, PDEVS_PHASE_COLLECT, true},
        {3, 4, 25, 0, 0, PDEVS_PHASE_TRANSITION, true}, {4, 6, 15, 0, 1, PDEVS_PHASE_TRANSITION, true},
        {6, 7, 20, 0, 0, PDEVS_PHASE_REACTION, false},
    };
    span_sums *sums = spans_create(2);
    cr_assert(sums);
    spans_add(sums, spans);
    spans_reset(sums);
    for (size_t i = 0; i < sizeof spans / sizeof spans[0]; i++) spans_add(sums, &spans[i]);
    result = (sample){.run_seconds = 8};
    cr_assert(spans_report(sums, &result));
    cr_expect_eq(result.spans, 4);
    cr_expect(result.work.total == 100 && result.work.serial == 20 && result.work.critical == 55);
    cr_expect(result.shares[0].collect == 0.125F && result.shares[0].transition == 0.5F);
    cr_expect_eq(waiting_share(result.shares[1]), 0.625);
    spans_destroy(sums);
}

/* Criterion names the tests that it skipped only among all others, with --verbose. Linked into each suite,
 * this names them alone, for results.py. */
#include <criterion/criterion.h>
#include <criterion/hooks.h>
#include <criterion/stats.h>
#include <stdio.h>

ReportHook(POST_ALL)(struct criterion_global_stats *all) {
    for (const struct criterion_suite_stats *suite = all->suites; suite; suite = suite->next) {
        for (const struct criterion_test_stats *each = suite->tests; each; each = each->next) {
            bool filtered_out = criterion_options.pattern && each->test->data->disabled;
            if (each->test_status != CR_STATUS_SKIPPED || filtered_out) continue;
            (void)fprintf(stderr, "[SKIP] %s::%s: %s\n", each->test->category, each->test->name,
                          each->message ? each->message : "no reason given");
        }
    }
}

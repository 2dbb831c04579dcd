/* What changed since an earlier run of the suite. */
#include "json.h"
#include "metrics.h"
#include "report.h"

#include <errno.h>
#include <math.h>
#include <string.h>

/* A smaller change of the median is noise, however tight the runs were. */
#define LEAST_CHANGE 0.05

cJSON *compare_load(const char *path, problem *fault) {
    FILE *file = fopen(path, "r");
    if (!file) {
        problem_set(fault, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    cJSON *old = json_read(file);
    (void)fclose(file);
    if (cJSON_IsArray(cJSON_GetObjectItem(old, "jobs"))) return old;
    cJSON_Delete(old);
    problem_set(fault, "%s is not a results.json of pdevs-bench", path);
    return NULL;
}

static const char *text_of(const cJSON *object, const char *key) {
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItem(object, key));
    return text ? text : "";
}

static const cJSON *find_job(const cJSON *old, const job *task) {
    const cJSON *before = NULL;
    cJSON_ArrayForEach(before, cJSON_GetObjectItem(old, "jobs")) {
        if (strcmp(text_of(before, "name"), task->name) == 0 &&
            strcmp(text_of(before, "workload"), describe_workload(&task->load).text) == 0 &&
            (!workload_is_overhead(&task->load) ||
             json_number(before, metric_name(TRANSITIONS)) == (double)task->transitions))
            return before;
    }
    return NULL;
}

/* A change counts only if the two ranges of run times do not meet. */
static const char *verdict(const plan *suite, const job *task, const cJSON *before, double ratio) {
    if (strtoull(text_of(before, "digest"), NULL, 16) != task->digest) return "OTHER DIGEST";
    if (ratio < 1 - LEAST_CHANGE &&
        metric_of(suite, task, RUN_MAX_SECONDS) < json_number(before, metric_name(RUN_MIN_SECONDS)))
        return "faster";
    if (ratio > 1 + LEAST_CHANGE &&
        metric_of(suite, task, RUN_MIN_SECONDS) > json_number(before, metric_name(RUN_MAX_SECONDS)))
        return "slower";
    return "";
}

static double ratio_of(const plan *suite, const job *task, const cJSON *before, metric which) {
    return metric_of(suite, task, which) / json_number(before, metric_name(which));
}

void compare_print(const results *all, const cJSON *old, FILE *out) {
    const plan *suite = all->suite;
    const cJSON *host = cJSON_GetObjectItem(old, "machine");
    (void)fprintf(out, "\nAgainst the run of %s\n", text_of(old, "date"));
    if (strcmp(text_of(host, "processor"), all->host->processor) != 0 ||
        strcmp(text_of(host, "topology"), all->host->topology) != 0)
        (void)fprintf(out, "  It was on another machine: %s\n", text_of(host, "processor"));
    if (strcmp(text_of(host, "compiler"), all->host->compiler) != 0 ||
        strcmp(text_of(host, "flags"), all->host->flags) != 0)
        (void)fprintf(out, "  It was built otherwise: %s, %s\n", text_of(host, "compiler"),
                      text_of(host, "flags"));
    (void)fprintf(out, "  %-38s %10s %10s %7s %7s %7s\n", "", "old ms", "new ms", "run", "set-up", "memory");
    size_t unmatched = 0;
    for (const job *task = suite->jobs; task < suite->jobs + suite->count; task++) {
        if (!task->timing_count || task->failed) continue;
        const cJSON *before = find_job(old, task);
        double ratio = ratio_of(suite, task, before, RUN_SECONDS);
        unmatched += isnan(ratio) != 0;
        if (isnan(ratio)) continue;
        (void)fprintf(out, "  %-38s %10.1f %10.1f %6.2fx %6.2fx %6.2fx  %s\n", task->name,
                      1e3 * json_number(before, metric_name(RUN_SECONDS)),
                      1e3 * metric_of(suite, task, RUN_SECONDS), ratio,
                      ratio_of(suite, task, before, SETUP_SECONDS), ratio_of(suite, task, before, PEAK_BYTES),
                      verdict(suite, task, before, ratio));
    }
    if (unmatched)
        (void)fprintf(out, "  Jobs with no counterpart of the same name and size: %zu\n", unmatched);
}

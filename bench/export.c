/* The results as CSV and JSON. */
#include "formats/number.h"
#include "formats/quote.h"
#include "json.h"
#include "report.h"
#include "targets.h"

#include <inttypes.h>
#include <math.h>

bool write_csv(const results *all, FILE *out) {
    const plan *suite = all->suite;
    (void)fputs("case,variant,workload,threads,status,digest", out);
    for (metric which = 0; which < METRICS; which++) (void)fprintf(out, ",%s", metric_name(which));
    for (const job *task = suite->jobs; task < suite->jobs + suite->count; task++) {
        (void)fputc('\n', out);
        quote_csv(out, task->case_name);
        (void)fprintf(out, ",%s,", task->variant);
        quote_csv(out, describe_workload(&task->load).text);
        (void)fprintf(out, ",%u,%s,0x%016" PRIx64, task->threads, task->failed ? "failed" : "ok",
                      task->digest);
        for (metric which = 0; which < METRICS; which++) {
            double value = metric_of(suite, task, which);
            (void)fprintf(out, ",%s", isfinite(value) ? number_format(value).text : "");
        }
    }
    (void)fputc('\n', out);
    return true;
}

/* cJSON takes NULL for a parent and then fails, so one flag can gather every failure. */
typedef struct builder {
    bool ok;
} builder;

static void add_text(builder *json, cJSON *object, const char *key, const char *text) {
    json->ok &= cJSON_AddStringToObject(object, key, text) != NULL;
}

/* cJSON writes NaN as null. */
static void add_number(builder *json, cJSON *object, const char *key, double number) {
    json->ok &= cJSON_AddNumberToObject(object, key, number) != NULL;
}

static cJSON *append_object(cJSON *array) {
    cJSON *object = array ? cJSON_CreateObject() : NULL;
    cJSON_AddItemToArray(array, object);
    return object;
}

static void add_machine(builder *json, cJSON *object, const machine *host) {
    add_text(json, object, "processor", host->processor);
    add_text(json, object, "topology", host->topology);
    add_text(json, object, "vectors", host->vectors);
    add_text(json, object, "compiler", host->compiler);
    add_text(json, object, "flags", host->flags);
    add_number(json, object, "packages", host->usable.packages);
    add_number(json, object, "numa_nodes", host->usable.numa_nodes);
    add_number(json, object, "cores", host->usable.cores);
    add_number(json, object, "cpus", host->usable.cpus);
    add_number(json, object, "cpu_quota", host->usable.cpu_quota);
}

static void add_job(builder *json, cJSON *object, const plan *suite, const job *task) {
    char digest[17];
    (void)snprintf(digest, sizeof digest, "%016" PRIx64, task->digest);
    add_text(json, object, "name", task->name);
    add_text(json, object, "workload", describe_workload(&task->load).text);
    add_number(json, object, "threads", task->threads);
    add_text(json, object, "status", task->failed ? "failed" : "ok");
    add_text(json, object, "digest", digest);
    for (metric which = 0; which < METRICS; which++)
        add_number(json, object, metric_name(which), metric_of(suite, task, which));
    cJSON *runs = cJSON_AddArrayToObject(object, "runs");
    for (size_t i = 0; i < task->timing_count; i++) {
        cJSON *run = append_object(runs);
        add_number(json, run, metric_name(SETUP_SECONDS), task->timings[i].setup_seconds);
        add_number(json, run, metric_name(RUN_SECONDS), task->timings[i].run_seconds);
    }
    cJSON *workers = cJSON_AddArrayToObject(object, "workers");
    for (uint32_t i = 0; task->shares && i < task->threads; i++) {
        cJSON *worker = append_object(workers);
        add_number(json, worker, "collect", task->shares[i].collect);
        add_number(json, worker, "transition", task->shares[i].transition);
        add_number(json, worker, "waiting", waiting_share(task->shares[i]));
    }
}

static void add_targets(builder *json, cJSON *array, const results *all) {
    for (size_t i = 0; target_at(i); i++) {
        const target *goal = target_at(i);
        double value = target_value(all->suite, goal);
        if (!isfinite(value)) continue;
        cJSON *object = append_object(array);
        add_text(json, object, "target", goal->label);
        add_number(json, object, "value", value);
        if (goal->kind != REPORTED)
            add_number(json, object, goal->kind == AT_MOST ? "at_most" : "at_least", goal->limit);
        add_text(json, object, "verdict", target_verdict(goal, value, all->options));
    }
}

bool write_json(const results *all, FILE *out) {
    cJSON *root = cJSON_CreateObject();
    builder json = {cJSON_AddBoolToObject(root, "quick", all->options->quick) &&
                    cJSON_AddBoolToObject(root, "pinned", all->options->pin)};
    add_text(&json, root, "version", pdevs_version());
    add_text(&json, root, "date", all->host->date);
    add_machine(&json, cJSON_AddObjectToObject(root, "machine"), all->host);
    cJSON *jobs = cJSON_AddArrayToObject(root, "jobs");
    for (size_t i = 0; i < all->suite->count; i++)
        add_job(&json, append_object(jobs), all->suite, &all->suite->jobs[i]);
    add_targets(&json, cJSON_AddArrayToObject(root, "targets"), all);
    char *text = json.ok ? cJSON_Print(root) : NULL;
    bool ok = text != NULL;
    if (ok) (void)fprintf(out, "%s\n", text);
    cJSON_free(text);
    cJSON_Delete(root);
    return ok;
}

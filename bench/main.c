/* pdevs-bench: runs the suite, and reports on the terminal and in a folder. */
#include "app/cells.h"
#include "json.h"
#include "load/load.h"
#include "measure.h"
#include "report.h"
#include "runners.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static const pdevs_option option_table[] = {
    {"quick", PDEVS_SCALAR_BOOL, offsetof(settings, quick), NULL, NULL,
     "small sizes, for a run of under a minute", 0, 0},
    {"filter", OPTION_LIST, offsetof(settings, filters), "TEXT", NULL,
     "only jobs whose name holds or matches it; repeatable", 0, 0},
    {"list", PDEVS_SCALAR_BOOL, offsetof(settings, list), NULL, NULL, "name the jobs, and run none", 0, 0},
    {"threads", PDEVS_SCALAR_UINT64, offsetof(settings, threads), "N", NULL,
     "the most threads (default: all that may be used)", 1, PDEVS_MAX_THREADS},
    {"pin", PDEVS_SCALAR_BOOL, offsetof(settings, pin), NULL, NULL,
     "bind each of the engine's workers to a CPU", 0, 0},
    {"repeats", PDEVS_SCALAR_UINT64, offsetof(settings, repeats), "N", NULL,
     "the most timed runs of a job (default 5; quick 3)", 1, MAX_REPEATS},
    {"output", PDEVS_OPTION_TEXT, offsetof(settings, output), "FOLDER", "bench-results",
     "for the CSV, JSON and plots", 0, 0},
    {"compare", PDEVS_OPTION_TEXT, offsetof(settings, compare), "OLD.json", NULL,
     "show what changed since that run", 0, 0},
    {"help", PDEVS_SCALAR_BOOL, offsetof(settings, help), NULL, NULL, "show this", 0, 0},
};

static const struct {
    const char *name;
    bool (*write)(const results *all, FILE *out);
} files[] = {{"results.json", write_json},
             {"results.csv", write_csv},
             {"strong.svg", plot_strong},
             {"weak.svg", plot_weak},
             {"growth.svg", plot_growth}};

static bool write_file(const results *all, const char *path, bool (*write)(const results *, FILE *),
                       problem *fault) {
    replacement out;
    if (!replace_begin(&out, path, fault)) return false;
    if (write(all, out.file)) return replace_commit(&out, fault);
    replace_abandon(&out);
    return problem_set(fault, "out of memory");
}

/* With `probe` it only finds out whether they can be written. */
static bool write_files(const results *all, bool probe, problem *fault) {
    const char *folder = all->options->output;
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        return problem_set(fault, "cannot make the folder %s: %s", folder, strerror(errno));
    for (size_t i = 0; i < sizeof files / sizeof files[0]; i++) {
        char path[4096];
        if (snprintf(path, sizeof path, "%s/%s", folder, files[i].name) >= (int)sizeof path)
            return problem_set(fault, "the name of the output folder is too long");
        if (!(probe ? replace_probe(path, fault) : write_file(all, path, files[i].write, fault)))
            return false;
    }
    return true;
}

static bool run_suite(const results *all, plan *suite, problem *fault) {
    const settings *options = all->options;
    cJSON *old = options->compare ? compare_load(options->compare, fault) : NULL;
    bool ok = !problem_is_set(fault) && write_files(all, true, fault);
    if (ok) print_machine(all, stdout);
    ok = ok && measure_all(suite, options, fault);
    if (ok) print_tables(all, stdout);
    if (ok && old) compare_print(all, old, stdout);
    cJSON_Delete(old);
    if (!ok || !write_files(all, false, fault)) return false;
    printf("\nThe results and plots are in %s.\n", options->output);
    size_t failures = 0;
    for (size_t i = 0; i < suite->count; i++) failures += suite->jobs[i].failed;
    return !failures || problem_set(fault, "%zu of %zu jobs failed", failures, suite->count);
}

static bool open_given(given_model *given, problem *fault) {
    if (given->count > 200) return problem_usage(fault, "the model has too many options");
    given->def = load_model(given->count ? given->words[0] : NULL, fault);
    if (!given->def) return false;
    model_run run;
    bool ok = model_open(&run, given->def, given->count - 1, given->words + 1, NULL, fault) &&
              (!run.def.dimensions || cells_parse_size(&run));
    given->dimensions = run.app.input ? 0 : run.def.dimensions;
    memcpy(given->extent, run.grid.extent, sizeof given->extent);
    model_close(&run);
    return ok;
}

static bool run(int argc, const char *const *argv, problem *fault) {
    settings options = {0};
    int own = 0;
    while (own < argc && strcmp(argv[own], "--") != 0) own++;
    if (!options_parse(&(option_set){PDEVS_OPTIONS(option_table), &options, 0}, 1, own, argv, fault))
        return false;
    if (options.help) {
        puts("usage: pdevs-bench [options] [-- MODEL [its options]]\n\nTimes pdevs against its sequential "
             "baseline and hand-written "
             "loops, and checks\n"
             "that every run gives the same result. A MODEL, as `pdevs run` takes it, is timed in place\n"
             "of the suite.\n");
        options_print_help((pdevs_options)PDEVS_OPTIONS(option_table), stdout);
        return true;
    }
    given_model given = {.words = argv + own + (own < argc), .count = argc - own - 1};
    if (own < argc && !open_given(&given, fault)) return false;
    if (own < argc) options.given = &given;
    machine host;
    if (!machine_describe(&host, fault)) return false;
    if (!options.threads) options.threads = host.usable.default_threads;
    if (!options.repeats) options.repeats = options.quick ? 3 : 5;
    find_mpi_program(&options);
    plan suite;
    bool ok = plan_make(&options, &suite, fault);
    for (size_t i = 0; ok && options.list && i < suite.count; i++)
        printf("%-38s %s\n", suite.jobs[i].name, describe_workload(&suite.jobs[i].load).text);
    if (ok && !options.list) ok = run_suite(&(results){&options, &host, &suite}, &suite, fault);
    plan_free(&suite);
    return ok;
}

int main(int argc, char **argv) {
    problem fault = {0};
    bool ok = run(argc - 1, (const char *const *)argv + 1, &fault);
    if (fflush(stdout) != 0) ok = problem_set(&fault, "cannot write the tables: %s", strerror(errno));
    if (ok) return 0;
    (void)fprintf(stderr, "pdevs-bench: %s\n", fault.text);
    return fault.usage ? 2 : 1;
}

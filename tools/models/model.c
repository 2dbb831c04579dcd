#include "models/model.h"

#include <pdevs/checkpoint.h>

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const option_def shared_options[] = {
    {.name = "until", .kind = OPTION_REAL, .offset = offsetof(model_run, until)},
    {.name = "input", .kind = OPTION_TEXT, .offset = offsetof(model_run, input)},
    {0},
};

bool model_check(model_run *run, pdevs_status status) {
    if (status == PDEVS_OK) return true;
    const char *message = run->sim ? pdevs_sim_error(run->sim) : pdevs_model_error(run->model);
    return problem_set(run->fault, "%s", *message ? message : pdevs_status_name(status));
}

bool model_agree(model_run *run, bool ok) {
    const pdevs_transport *peers = run->transport;
    if (!peers) return ok;
    double first = ok ? peers->ranks : peers->rank;
    bool reached = peers->reduce(peers->user, PDEVS_REDUCE_MIN, &first, 1) == 0;
    if (reached && first == peers->ranks) return true;
    if (first != peers->rank) memset(run->fault, 0, sizeof *run->fault);
    if (reached) peers->reduce(peers->user, PDEVS_REDUCE_OR, run->fault, sizeof *run->fault);
    return problem_set(run->fault, "the ranks cannot reach each other");
}

void model_warn_of_wide_seed(model_run *run, uint64_t seed) {
    if (seed > UINT32_MAX)
        problem_warn(run->fault,
                     "%s uses only 32 bits of its seed, so --seed %" PRIu64 " is the same as --seed %" PRIu32,
                     run->def->name, seed, (uint32_t)seed);
}

static void add_figure(model_report *report, model_figure figure) {
    assert(report->figure_count < sizeof report->figures / sizeof report->figures[0]);
    report->figures[report->figure_count++] = figure;
}

void model_count(model_report *report, const char *name, uint64_t count) {
    add_figure(report, (model_figure){.name = name, .is_count = true, .count = count});
}

void model_real(model_report *report, const char *name, double real) {
    add_figure(report, (model_figure){.name = name, .real = real});
}

bool model_parse(model_run *run, int argc, const char *const *argv, option_set *extra, problem *fault) {
    *run = (model_run){.fault = fault};
    if (argc < 1 || argv[0][0] == '-')
        return problem_usage(fault, "name a model first; `pdevs list` shows them");
    const model_def *def = model_find(argv[0]);
    if (!def) return problem_usage(fault, "unknown model '%s'; `pdevs list` shows them", argv[0]);
    run->data = calloc(1, def->data_size ? def->data_size : 1);
    if (!run->data) return problem_set(fault, "out of memory");
    run->def = def;
    run->until = def->until;

    option_set sets[] = {
        {def->options, run->data, 0}, {shared_options, run, 0}, extra ? *extra : (option_set){0}};
    if (!options_parse(sets, sizeof sets / sizeof sets[0], argc - 1, argv + 1, fault)) return false;
    run->options = sets[0];
    run->until_given = options_given(&sets[1], "until");
    if (extra) *extra = sets[2];
    return !run->input || def->input || problem_usage(fault, "%s takes no --input", def->name);
}

static void identify_options(model_run *run) {
    static const size_t sizes[] = {
        [OPTION_COUNT] = sizeof(uint64_t),
        [OPTION_REAL] = sizeof(double),
        [OPTION_CHOICE] = sizeof(int),
        [OPTION_FLAG] = sizeof(bool),
        [OPTION_TEXT] = 0,
        [OPTION_LIST] = 0,
        [OPTION_TUNING] = 0,
    };
    pdevs_model_identify(run->model, run->def->name, strlen(run->def->name));
    for (const option_def *option = run->def->options; option && option->name; option++)
        if (sizes[option->kind])
            pdevs_model_identify(run->model, (char *)run->data + option->offset, sizes[option->kind]);
}

bool model_build(model_run *run) {
    if (!model_check(run, pdevs_model_create(NULL, &run->model))) return false;
    if (!run->def->build(run)) return problem_set(run->fault, "cannot build %s", run->def->name);
    identify_options(run);
    return model_check(run, pdevs_model_status(run->model));
}

bool model_start(model_run *run, const pdevs_sim_def *def, const char *checkpoint) {
    pdevs_sim_def settings = def ? *def : (pdevs_sim_def){.struct_size = sizeof settings};
    run->transport = settings.transport;
    settings.seed = run->seed;
    settings.discard_outputs = !run->def->receive;
    if (run->sim) pdevs_sim_destroy(run->sim);
    run->sim = NULL;
    if (checkpoint) return model_check(run, pdevs_sim_restore(run->model, &settings, checkpoint, &run->sim));
    if (!model_check(run, pdevs_sim_create(run->model, &settings, &run->sim))) return false;
    return !run->def->inject || run->def->inject(run);
}

bool model_advance(model_run *run, double until, uint64_t steps, pdevs_end *end) {
    if (!model_check(run, pdevs_sim_run_steps(run->sim, until, steps, end))) return false;
    if (!run->def->receive) return true;
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(run->sim, &count);
    for (size_t i = 0; i < count; i++)
        if (!run->def->receive(run, &outputs[i])) return false;
    return true;
}

bool model_summarise(model_run *run, bool want_digest, model_report *report) {
    *report = (model_report){.want_digest = want_digest, .stats.struct_size = sizeof report->stats};
    if (!model_check(run, pdevs_sim_stats(run->sim, &report->stats))) return false;
    return !run->def->report || run->def->report(run, report);
}

void model_close(model_run *run) {
    if (run->sim) pdevs_sim_destroy(run->sim);
    if (run->model) pdevs_model_destroy(run->model);
    if (run->def && run->def->release) run->def->release(run);
    free(run->data);
    *run = (model_run){0};
}

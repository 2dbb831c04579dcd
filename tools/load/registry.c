#include "load/registry.h"

#include "models/entries.h"

#define DECLARE(model) extern const pdevs_app_def model;
MODEL_ENTRIES(DECLARE)

#define ADDRESS(model) &(model),
static const pdevs_app_def *const models[] = {MODEL_ENTRIES(ADDRESS)};

const pdevs_app_def *registry_at(size_t index) {
    return index < sizeof models / sizeof(const pdevs_app_def *) ? models[index] : NULL;
}

const pdevs_app_def *registry_find(const char *name) {
    for (size_t i = 0; registry_at(i); i++)
        if (strcmp(models[i]->name, name) == 0) return models[i];
    return NULL;
}

const pdevs_app_def *registry_require(const char *name, problem *fault) {
    const pdevs_app_def *def = name ? registry_find(name) : NULL;
    if (!name || *name == '-')
        problem_usage(fault, "name a model first; `pdevs list` shows them");
    else if (!def)
        problem_usage(fault,
                      "unknown model '%s'; `pdevs list` shows them, and a file of your own ends in "
                      ".c, .cpp or .so",
                      name);
    return def;
}

bool model_parse(model_run *run, int argc, const char *const *argv, option_set *extra, problem *fault) {
    *run = (model_run){.fault = fault};
    const pdevs_app_def *def = registry_require(argc > 0 ? argv[0] : NULL, fault);
    return def && model_open(run, def, argc - 1, argv + 1, extra, fault);
}

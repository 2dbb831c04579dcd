#include "app/definition.h"

#include "app/graph.h"
#include "app/settings.h"

#include <pdevs/rule.h>

enum { DEFAULT_SIDE = 256, DEFAULT_SIDE_IN_3D = 64 };

/* Up to the last member of the first version. */
#define LEAST_SIZE (offsetof(pdevs_app_def, own_digest) + sizeof(bool))

bool definition_is_plain_name(const char *name) {
    for (const char *c = name; c && *c; c++)
        if ((unsigned char)*c < ' ' || *c == '"' || *c == '\\') return false;
    return name && *name;
}

size_t definition_count_names(const char *list) {
    size_t count = list != NULL;
    for (; list && *list; list++) count += *list == '|';
    return count;
}

static bool is_taken(const pdevs_app_def *def, const char *name) {
    static const char *const always[] = {"until", "input", "help"};
    for (size_t i = 0; i < sizeof always / sizeof always[0]; i++)
        if (strcmp(name, always[i]) == 0) return true;
    return options_find(settings_options, name) || options_find(graph_options, name) ||
           (def->dimensions && strcmp(name, "size") == 0) || (def->rule && strcmp(name, "simd") == 0);
}

static const char *what_is_wrong_with_option(const pdevs_app_def *def, const pdevs_option *option) {
    size_t size = options_size(option);
    if (!size) return "is of an unknown type";
    if (option->offset > def->data_size || size > def->data_size - option->offset)
        return "lies outside the model's data: set data_size to the size of its struct";
    if (is_taken(def, option->name)) return "has the name of one that the model gets anyway";
    if (options_find(def->options, option->name) != option) return "has the name of an earlier one";
    if (option->type == PDEVS_SCALAR_BOOL && option->fallback)
        return "is a flag, which is false unless it is given: make its default NULL";
    if ((option->type == PDEVS_OPTION_CHOICE || option->type == PDEVS_OPTION_TUNING) && !option->value)
        return "needs its choices in `value`, as \"first|second\"";
    return NULL;
}

static const char *what_is_wrong(const pdevs_app_def *def) {
    if (!def->rule && !def->build) return "it needs `rule` or `build`";
    if (def->rule && def->dimensions != def->rule->dimensions) return "`dimensions` is not that of its rule";
    if (def->dimensions > 3) return "`dimensions` must be 1, 2 or 3";
    if (def->rule && def->data_size < def->rule->parameters_size)
        return "`data_size` is less than the size of its rule's parameters: leave it out";
    if (!def->dimensions && (def->start || def->size || def->wrap))
        return "`start`, `size` and `wrap` need `rule` or `dimensions`";
    if (def->states && !def->has_space) return "`states` needs `rule`, `dimensions` or `has_space`";
    if (definition_count_names(def->states) > MAX_STATES) return "it names more than 64 states";
    if (definition_count_names(def->tallies) > PDEVS_TALLIES) return "it names more tallies than there are";
    if (!(def->until >= 0)) return "`until` must not be negative";
    if (def->outputs && !def->write) return "`outputs` needs `write`";
    if (def->own_digest && !def->report) return "`own_digest` needs `report`";
    if (def->options.count > OPTIONS_CAPACITY) return "it has more than 64 options";
    for (size_t i = 0; i < def->options.count; i++)
        if (!def->options.items || !definition_is_plain_name(def->options.items[i].name))
            return "each of its options needs a name";
    return NULL;
}

bool definition_read(pdevs_app_def *ours, const pdevs_app_def *theirs, problem *fault) {
    if (!theirs || theirs->struct_size < LEAST_SIZE)
        return problem_set(fault, "the model's definition is missing, or its struct_size is not set");
    *ours = (pdevs_app_def){0};
    memcpy(ours, theirs, theirs->struct_size < sizeof *ours ? theirs->struct_size : sizeof *ours);
    if (!definition_is_plain_name(ours->name))
        return problem_set(fault,
                           "the model needs a name, without quotes, backslashes or control characters");
    for (size_t i = sizeof *ours; i < theirs->struct_size; i++)
        if (((const unsigned char *)theirs)[i])
            return problem_set(fault, "%s needs a newer pdevs than %s", ours->name, pdevs_version());
    if (ours->rule && !ours->dimensions) ours->dimensions = ours->rule->dimensions;
    if (ours->rule && !ours->data_size) ours->data_size = ours->rule->parameters_size;
    ours->has_space |= ours->dimensions > 0;
    const char *wrong = what_is_wrong(ours);
    if (wrong) return problem_set(fault, "%s: %s", ours->name, wrong);
    for (size_t i = 0; i < ours->options.count; i++) {
        const pdevs_option *option = &ours->options.items[i];
        wrong = what_is_wrong_with_option(ours, option);
        if (wrong) return problem_set(fault, "%s: its option --%s %s", ours->name, option->name, wrong);
    }
    ours->no_seed |= options_find(ours->options, "seed") != NULL;
    if (!ours->size) ours->size = ours->dimensions == 3 ? DEFAULT_SIDE_IN_3D : DEFAULT_SIDE;
    return true;
}

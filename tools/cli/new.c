#include "cli/new.h"

#include "app/definition.h"
#include "cli/templates.h"
#include "formats/replace.h"
#include "load/compiler.h"

#include <sys/stat.h>

static const char *find_template(const char *kind) {
    static const char *const templates[][2] = {
        {"rule", TEMPLATE_RULE}, {"cells", TEMPLATE_CELLS}, {"network", TEMPLATE_NETWORK}};
    for (size_t i = 0; i < sizeof templates / sizeof templates[0]; i++)
        if (strcmp(kind, templates[i][0]) == 0) return templates[i][1];
    return NULL;
}

/* A template calls the model NAME, and its file FILE. */
static void fill_in(const char *text, const char *file_name_alone, FILE *out) {
    int stem = (int)(strrchr(file_name_alone, '.') - file_name_alone);
    while (*text) {
        bool is_name = strncmp(text, "NAME", 4) == 0;
        if (is_name || strncmp(text, "FILE", 4) == 0) {
            (void)fprintf(out, "%.*s", is_name ? stem : INT_MAX, file_name_alone);
            text += 4;
        } else {
            (void)fputc(*text++, out);
        }
    }
}

bool new_command(console *io, int argc, const char *const *argv) {
    problem *fault = &io->fault;
    if (argc != 2) return problem_usage(fault, "say what to write: pdevs new rule|cells|network NAME");
    const char *text = find_template(argv[0]);
    if (!text) return problem_usage(fault, "a new model is a rule, cells or a network, not '%s'", argv[0]);
    file_name path;
    (void)snprintf(path.text, sizeof path.text, "%s%s", argv[1], compiler_takes(argv[1]) ? "" : ".c");
    const char *name = basename(path.text);
    if (!definition_is_plain_name(name) || *name == '.' || *name == '-')
        return problem_usage(
            fault,
            "'%s' cannot name a model: it must not be empty, start with a dot or a dash, or hold "
            "a quote, a backslash or a control character",
            argv[1]);
    struct stat status;
    if (lstat(path.text, &status) == 0) return problem_set(fault, "%s exists already", path.text);
    replacement target;
    if (!replace_begin(&target, path.text, fault)) return false;
    fill_in(text, name, target.file);
    if (!replace_commit(&target, fault)) return false;
    (void)fprintf(io->out, "Wrote %s. Run it with `pdevs run %s`.\n", path.text, path.text);
    return true;
}

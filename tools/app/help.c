#include "app/help.h"

#include "app/graph.h"
#include "app/outputs.h"
#include "app/settings.h"
#include "formats/number.h"

#include <math.h>

void help_general(FILE *out) {
    (void)fputs("Usage: pdevs run MODEL [options]      simulate a model\n"
                "       pdevs run MODEL --help         show its own options, inputs and outputs\n"
                "       pdevs graph MODEL [options]    write its structure for Graphviz\n"
                "       pdevs list                     list the models\n"
                "       pdevs topology [--threads N]   show the CPUs that a run may use\n"
                "       pdevs --version\n"
                "\nExample: pdevs run fire --size 512 --spacing 128 --until 6000 --output fire.png\n"
                "\nOptions of run:\n"
                "  --until T             run every event up to and including time T\n"
                "  --input FILE          what the model starts from\n",
                out);
    options_print_help(settings_options, out);
    (void)fputs("\nOptions of graph:\n", out);
    options_print_help(graph_options, out);
    (void)fputs("\nExit status: 0, 1 for bad input or a failed run, 2 for bad usage.\n"
                "A run that a signal stopped has --stop-status, or else 0 after SIGINT or SIGTERM,\n"
                "and 128 plus the signal's number after SIGUSR1, SIGUSR2, SIGXCPU or SIGHUP.\n",
                out);
}

static void print_until(FILE *out, double until) {
    (void)fputs("  --until T             the end time ", out);
    if (until == 0)
        (void)fputs("(required)\n", out);
    else if (isinf(until))
        (void)fputs("(default: when nothing is left to do)\n", out);
    else
        (void)fprintf(out, "(default %s)\n", number_format(until).text);
}

void help_model(FILE *out, const model_def *def) {
    (void)fprintf(out, "Usage: pdevs run %s [options]\n\n%s: %s\n\n%s\nOptions of %s:\n", def->name,
                  def->name, def->summary, def->help ? def->help : "", def->name);
    options_print_help(def->options, out);
    print_until(out, def->until);
    if (def->input) (void)fprintf(out, "  --input FILE          %s\n", def->input);
    (void)fputs("\nOptions of every model:\n", out);
    options_print_help(settings_options, out);
    (void)fprintf(out, "\nOutputs: %s\n", outputs_offered(def).text);
}

void help_list(FILE *out) {
    for (size_t i = 0; model_at(i); i++)
        (void)fprintf(out, "%-16s%s\n", model_at(i)->name, model_at(i)->summary);
}

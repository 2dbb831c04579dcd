#include "app/help.h"

#include "app/outputs.h"
#include "app/settings.h"
#include "formats/number.h"

#include <math.h>

static void print_until(FILE *out, double until) {
    (void)fputs("  --until T             the end time ", out);
    if (until == 0)
        (void)fputs("(required)\n", out);
    else if (isinf(until))
        (void)fputs("(default: when nothing is left to do)\n", out);
    else
        (void)fprintf(out, "(default %s)\n", number_format(until).text);
}

static void print_help(FILE *out, const model_run *run, const char *command) {
    const pdevs_app_def *def = &run->def;
    (void)fprintf(out, "Usage: %s [options]\n\n", command);
    if (def->summary) (void)fprintf(out, "%s: %s\n\n", def->name, def->summary);
    if (def->help) (void)fprintf(out, "%s\n", def->help);
    (void)fprintf(out, "Options of %s:\n", def->name);
    options_print_help(def->options, out);
    options_print_help((pdevs_options){run->free.items, run->free.set.table.count - 2}, out);
    print_until(out, def->until);
    if (def->input || def->dimensions)
        (void)fprintf(out, "  --input FILE          %s\n",
                      def->input ? def->input : "an ESRI or GRASS ASCII grid of the cells' first field");
    (void)fputs("\nOptions of every model:\n", out);
    options_print_help(settings_options, out);
    (void)fprintf(out, "\nOutputs: %s\n", outputs_offered(def).text);
}

bool help_model(console *io, const pdevs_app_def *def, const char *command) {
    model_run run;
    bool opened = model_open(&run, def, 0, NULL, NULL, &io->fault);
    if (opened) print_help(io->out, &run, command);
    model_close(&run);
    return opened;
}

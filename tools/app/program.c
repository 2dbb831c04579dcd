/* One model as a program of its own. */
#include "app/graph.h"
#include "app/help.h"
#include "app/run.h"

int pdevs_app_main(const pdevs_app_def *def, int argc, char **argv, const pdevs_transport *transport) {
    console io;
    if (!console_open(&io, transport)) return 1;
    const char *program = argc > 0 ? argv[0] : "model";
    const char *const *words = (const char *const *)argv + (argc > 0);
    int count = argc - (argc > 0);
    bool done = false;
    if (console_asks_for_help(count, words))
        done = help_model(&io, def, program);
    else if (count > 0 && strcmp(words[0], "graph") == 0)
        done = graph_command(&io, def, count - 1, words + 1);
    else
        done = run_command(&io, def, count, words);
    return console_close(&io, done, program);
}

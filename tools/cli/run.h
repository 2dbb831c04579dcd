/* `pdevs run`. */
#ifndef CLI_RUN_H
#define CLI_RUN_H

#include "cli/console.h"

/* `argv` starts with the model's name. */
bool run_command(console *io, int argc, const char *const *argv);

#endif

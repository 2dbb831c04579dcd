/* `pdevs run`. */
#ifndef APP_RUN_H
#define APP_RUN_H

#include "app/console.h"

/* `argv` starts with the model's name. */
bool run_command(console *io, int argc, const char *const *argv);

#endif

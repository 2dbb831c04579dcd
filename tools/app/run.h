/* `pdevs run`. */
#ifndef APP_RUN_H
#define APP_RUN_H

#include "app/console.h"

#include <pdevs/app.h>

bool run_command(console *io, const pdevs_app_def *def, int argc, const char *const *argv);

#endif

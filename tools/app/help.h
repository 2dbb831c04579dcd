/* A model's --help. */
#ifndef APP_HELP_H
#define APP_HELP_H

#include "app/console.h"

#include <pdevs/app.h>

/* `command` is what runs the model. */
bool help_model(console *io, const pdevs_app_def *def, const char *command);

#endif

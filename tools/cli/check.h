/* `pdevs check`: whether a model can be trusted on any threads, simulator and checkpoint. */
#ifndef CLI_CHECK_H
#define CLI_CHECK_H

#include "app/console.h"

/* `argv` starts with the model. */
bool check_command(console *io, int argc, const char *const *argv);

#endif

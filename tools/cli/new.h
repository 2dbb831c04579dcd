/* `pdevs new`: a first model to edit. */
#ifndef CLI_NEW_H
#define CLI_NEW_H

#include "app/console.h"

bool new_command(console *io, int argc, const char *const *argv);

#endif

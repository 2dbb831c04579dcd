/* Where one process of the command prints. */
#ifndef APP_CONSOLE_H
#define APP_CONSOLE_H

#include "formats/problem.h"

#include <pdevs/transport.h>

#include <stdio.h>

typedef struct console {
    const pdevs_transport *transport; /* NULL for one process */
    bool leads;                       /* rank 0: the only one to write files */
    FILE *out, *err;                  /* on the other ranks, these discard what they get */
    problem fault;
} console;

#endif

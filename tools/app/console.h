/* Where one process of a command prints, and how it ends. */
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
    int status; /* to exit with, unless there is a fault */
} console;

bool console_open(console *io, const pdevs_transport *transport);
/* Reports any failure, and returns the exit status. `command` followed by --help explains the usage. */
int console_close(console *io, bool done, const char *command);
bool console_asks_for_help(int argc, const char *const *argv);

/* The greatest of the ranks' values. If they cannot reach each other, the next agreement says so. */
int console_greatest(const console *io, int value);
/* Whether `ok` holds on every rank. If not, all get the problem of the first that failed. */
bool ranks_agree(const pdevs_transport *peers, problem *fault, bool ok);

#endif

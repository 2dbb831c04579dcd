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
    int status; /* to exit with, unless there is a fault */
} console;

/* The greatest of the ranks' values. If they cannot reach each other, the next model_agree says so. */
static inline int console_greatest(const console *io, int value) {
    double least = -value;
    if (io->transport) io->transport->reduce(io->transport->user, PDEVS_REDUCE_MIN, &least, 1);
    return (int)-least;
}

#endif

/* The machine and the build that the figures belong to. */
#ifndef BENCH_MACHINE_H
#define BENCH_MACHINE_H

#include "formats/problem.h"

#include <pdevs/pool.h>

typedef struct machine {
    pdevs_topology usable; /* by this process */
    char processor[128];
    char topology[512]; /* of the whole machine, level by level, as hwloc sees it */
    const char *vectors, *compiler, *flags;
    char date[32];
} machine;

bool machine_describe(machine *host, problem *fault);

#endif

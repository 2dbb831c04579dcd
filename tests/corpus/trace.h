/* The records of a run, and the trace file that they make. */
#ifndef CORPUS_TRACE_H
#define CORPUS_TRACE_H

#include "corpus/network.h"

#include <stdio.h>

struct record {
    uint64_t time, step, kind, id, value;
};

/* Zeroed is empty. */
struct trace {
    bool digest_only;
    uint64_t count, digest;
    LIST(struct record) records;
};

/* False when out of memory. */
bool trace_add(struct trace *trace, struct record record);
/* Sorts the records. False if the file could not be written. */
bool trace_print(struct trace *trace, FILE *file);
void trace_free(struct trace *trace);

#endif

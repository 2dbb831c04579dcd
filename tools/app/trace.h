/* The CSV trace of a run's outputs and transitions. */
#ifndef APP_TRACE_H
#define APP_TRACE_H

#include "app/model.h"
#include "formats/number.h"

#define TRACE_HEADER "time,step,component,event,port,value"

/* Starts zeroed but for `run`. */
typedef struct trace {
    const model_run *run;
    FILE *file; /* NULL: events are ignored */
    char *path;
    size_t path_capacity;
    FILE *words; /* where members are put into words, which then are quoted */
    char *words_text;
    size_t words_length;
    double time;
    number_text time_text;
    bool out_of_memory;
} trace;

/* Writes no header, as the file may have one. */
void trace_begin(trace *log, FILE *file);
/* An observer. If the file fails it stops the run, and leaves the report to whoever closes the file. */
int trace_observe(void *user, const pdevs_event *event);
void trace_release(trace *log);

#endif

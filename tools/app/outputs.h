/* The files that --output names: which writer each gets, and when. Every rank makes every call. */
#ifndef APP_OUTPUTS_H
#define APP_OUTPUTS_H

#include "app/console.h"
#include "app/series.h"
#include "app/settings.h"
#include "app/timeline.h"
#include "app/trace_file.h"

typedef enum output_kind {
    OUTPUT_OWN,
    OUTPUT_PNG,
    OUTPUT_ASC,
    OUTPUT_VTI,
    OUTPUT_PVD,
    OUTPUT_TRACE,
    OUTPUT_TIMELINE
} output_kind;

typedef struct output {
    const char *path;
    int stem_length;
    char extension[8]; /* in lower case */
    output_kind kind;
    bool is_series;
    series frames; /* if it is one */
} output;

typedef struct outputs {
    model_run *run;
    console *io;
    const settings *options;
    output items[OPTION_LIST_CAPACITY];
    size_t count;
    bool has_series;
    const output *traced;
    trace_file log;
    timeline *spans;
} outputs;

typedef struct output_extensions {
    char text[128];
} output_extensions;

output_extensions outputs_offered(const pdevs_app_def *def);

/* Checks that the model has these formats. Release `files` even after a failure. */
bool outputs_plan(outputs *files, model_run *run, console *io, const settings *options);
/* Checks, once the model is built, that each file can be written. */
bool outputs_probe(outputs *files);
void outputs_attach(outputs *files, pdevs_sim_def *def);
/* Between the creation of the simulation and its first step. Takes up the trace and the series that belong to
 * the checkpoint `resumed`, if any. The run may write frames for the multiples `first` to `last` of --every.
 */
bool outputs_open(outputs *files, const char *resumed, uint64_t first, uint64_t last);
/* Writes the present state as one member of each series. */
bool outputs_write_frame(outputs *files, uint64_t multiple);
/* Puts the trace so far in place and on the disk. */
bool outputs_sync_trace(outputs *files);
/* Writes all that is not a frame. One file's failure does not cost the others. */
bool outputs_finish(outputs *files, uint32_t workers);
/* After a failed run, keeps the trace of what led to the failure. */
void outputs_keep_trace(outputs *files);
void outputs_release(outputs *files);

#endif

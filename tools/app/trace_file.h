/* The file of a trace, across checkpoints. It has a temporary name until it is first synced, and then grows
 * in place. So a killed run leaves all rows up to its checkpoint, and some more for the next run to cut. */
#ifndef APP_TRACE_FILE_H
#define APP_TRACE_FILE_H

#include "app/trace.h"
#include "formats/replace.h"

/* Starts zeroed but for `rows.run`. */
typedef struct trace_file {
    trace rows;
    replacement target;
    /* A checkpoint may lie within an instant, and only the next event tells after which step. Until then
     * the rows from `instant_start` on are in doubt. */
    bool in_doubt;
    off_t instant_start;
} trace_file;

/* Goes on with the trace in `path` if it leads up to the checkpoint `resumed`, whose counts are `stats`, and
 * refuses a trace that does not. Without a checkpoint, or a trace there, it begins a new one. */
bool trace_file_open(trace_file *log, const char *path, const char *resumed, const pdevs_stats *stats);
/* An observer. If the file fails it stops the run, and the next sync fails. */
int trace_file_observe(void *user, const pdevs_event *event);
/* Puts all rows so far in place and on the disk. */
bool trace_file_sync(trace_file *log);
/* Drops the rows since the latest sync. */
void trace_file_release(trace_file *log);

#endif

/* A progress bar with rate and time left, drawn only on a terminal. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include "models/model.h"

typedef struct progress {
    bool enabled, drawn;
    double from, until;
    uint64_t batch; /* the steps to run before the next update */
    double began;
    /* At the latest drawing. */
    double drawn_at, time;
    uint64_t transitions;
    double pace; /* simulated time a second, smoothed */
} progress;

/* Seconds on the clock of the kernel's timeline. */
double progress_clock(void);

void progress_begin(progress *bar, model_run *run);
/* `seconds` is what the latest batch took. */
void progress_update(progress *bar, model_run *run, double seconds, bool batch_was_full);
void progress_clear(progress *bar);

#endif

/* A progress bar with rate and time left, drawn only on a terminal. */
#ifndef APP_PROGRESS_H
#define APP_PROGRESS_H

#include "app/model.h"

typedef struct progress {
    bool drawn;
    double from, until;
    double began;
    /* At the latest drawing. */
    double drawn_at, time;
    uint64_t transitions;
    double pace; /* simulated time a second, smoothed */
} progress;

/* Seconds on the clock of the kernel's timeline. */
double progress_clock(void);

void progress_begin(progress *bar, model_run *run);
/* Draws, at a pause, and asks for the next. */
void progress_update(progress *bar, model_run *run);
void progress_clear(progress *bar);

#endif

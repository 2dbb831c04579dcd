/* Stepping the rows of a grid on several threads, with a barrier after each step. */
#ifndef BENCH_LOOPS_BANDS_H
#define BENCH_LOOPS_BANDS_H

#include "workload.h"

typedef struct band_job {
    void *grid;
    uint64_t rows, steps;
    /* By the thread that will step the row, so that its memory is near that thread. */
    void (*start_row)(void *grid, uint64_t y);
    /* Returns the row's transitions. */
    uint64_t (*step_row)(void *grid, uint64_t y, uint64_t step);
} band_job;

/* Calls sample_set_up and sample_ran, and sets the transitions. */
bool bands_run(const band_job *job, uint32_t threads, sample *out);

#endif

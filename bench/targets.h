/* The project's targets for speed and memory: each bounds a ratio of two figures of one run of the suite. */
#ifndef BENCH_TARGETS_H
#define BENCH_TARGETS_H

#include "metrics.h"

typedef enum bound { AT_MOST, AT_LEAST, REPORTED } bound;

typedef struct target {
    const char *label;
    metric figure;
    /* Names of jobs. `under` is NULL for a figure by itself, and both are for the least speed-up of 2
     * threads. */
    const char *over, *under;
    bound kind;
    double limit;
} target;

/* NULL past the last. */
const target *target_at(size_t index);
/* NaN if one of its jobs was not run. */
double target_value(const plan *suite, const target *goal);
/* "met", "missed", or "" if there is no bound or the sizes are not those that it is for. */
const char *target_verdict(const target *goal, double value, const settings *options);

#endif

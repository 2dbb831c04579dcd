/* The figures of a job, from its runs and those of the jobs that it is compared with. */
#ifndef BENCH_METRICS_H
#define BENCH_METRICS_H

#include "plan.h"

typedef enum metric {
    COMPONENTS,
    TRANSITIONS,
    REPEATS,
    SETUP_SECONDS, /* medians */
    RUN_SECONDS,
    RUN_MIN_SECONDS,
    RUN_MAX_SECONDS,
    SPREAD,     /* the range of the run times, over their median */
    RATE,       /* transitions a second */
    SPEED_UP,   /* in rate, over one thread of the same kind of run; in weak scaling, of the smallest case */
    EFFICIENCY, /* the speed-up for each thread */
    OVER_BASELINE,
    PEAK_BYTES,
    BYTES_PER_COMPONENT,
    COLLECT_SHARE, /* means over the workers */
    TRANSITION_SHARE,
    WAITING_SHARE,
    SERIAL_FRACTION,
    IMBALANCE,      /* in the parallel phases, the largest share of work over the mean */
    WORK_GROWTH,    /* all the work, over that of one thread */
    SPEED_UP_BOUND, /* one thread's work, over that on the critical path */
    METRICS
} metric;

/* As columns of the CSV file and keys of the JSON. */
const char *metric_name(metric which);
/* NaN where it does not apply or was not measured. `task` may be NULL. */
double metric_of(const plan *suite, const job *task, metric which);

static inline double waiting_share(worker_share share) {
    double rest = 1 - (double)share.collect - (double)share.transition;
    return rest > 0 ? rest : 0;
}

#endif

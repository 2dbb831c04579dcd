/* What run control asks of a simulator. */
#ifndef PDEVS_RUN_SIMULATOR_H
#define PDEVS_RUN_SIMULATOR_H

#include "run/composite.h"

struct atomic_ref {
    void *state; /* NULL if another rank owns it */
    double last, next;
};

struct simulator {
    const struct simulator_ops *ops;
    struct run *run;
};

/* A simulator is created with its composites and room for the atomics' states, and nothing scheduled. Then
 * either `start` is called, or a checkpoint is put in through `atomic`, `composite` and `schedule`. Failures
 * are faults. */
struct simulator_ops {
    void (*destroy)(struct simulator *simulator);
    void (*start)(struct simulator *simulator);
    /* Collective. */
    double (*next_time)(struct simulator *simulator);
    /* Runs the step at `time`, which is at most next_time, between run_begin_step and run_end_step, with
     * the root's input. It may run on through later steps at times <= `horizon`. Returns next_time. */
    double (*advance)(struct simulator *simulator, double time, pdevs_bag input, double horizon);
    struct atomic_ref (*atomic)(struct simulator *simulator, pdevs_id node);
    struct composite *(*composite)(struct simulator *simulator, pdevs_id node);
    /* Between steps: sets the clock of an atomic of this rank, or tells of a composite's new `next`. */
    void (*schedule)(struct simulator *simulator, pdevs_id node, double last, double next);
};

struct delivery {
    pdevs_id target;
    pdevs_message message;
};

#endif

/* Running a phase on the pool or on the caller alone, and choosing between the two. */
#ifndef PDEVS_RUN_PHASE_H
#define PDEVS_RUN_PHASE_H

#include "run/run.h"

typedef void phase_fn(void *argument, struct worker *worker);

/* Runs `task` once for each of the run's workers, then a barrier. Shares may run one after another on one
 * thread, so a task never waits for another. Unless `parallel`, or with one worker, it is pdevs__phase_alone.
 */
void pdevs__phase(struct run *run, bool parallel, pdevs_phase phase, phase_fn *task, void *argument);

/* Reactions, then time advances. With PDEVS_SYNC_LOCKS no barrier parts them, and `advance` must call
 * lock_read on each influencer; with PDEVS_SYNC_BARRIERS they are two phases. */
void pdevs__phase_react(struct run *run, phase_fn *react, phase_fn *advance, void *argument);

/* Runs `task` once, on the caller, with workers[0]. */
void pdevs__phase_alone(struct run *run, pdevs_phase phase, phase_fn *task, void *argument);

/* Learns what one item of some work costs, by timing it now and then when it runs alone. Zeroed is new. */
struct cost_model {
    double item_nanoseconds;
    uint64_t began; /* of the sample being taken, or 0 */
    double least;   /* of the samples in a row */
    uint32_t steps_since_sample;
    uint32_t doubts; /* samples still to be taken in that row */
    bool cold;       /* other workers have had the data since the latest sample */
};

bool pdevs__cost_model_decide(const struct run *run, struct cost_model *cost, size_t items);
void pdevs__cost_model_learn(struct cost_model *cost, size_t items);

/* Whether a step of about so many items pays for its barriers. Results must not depend on the answer. */
static inline bool cost_model_wants_pool(const struct run *run, struct cost_model *cost, size_t items) {
    if (run->worker_count == 1) return false;
    return run->options.force_parallel || (items > 1 && pdevs__cost_model_decide(run, cost, items));
}

/* Call it when the step that was decided on is done, with the same count. */
static inline void cost_model_done(struct cost_model *cost, size_t items) {
    if (UNLIKELY(cost->began)) pdevs__cost_model_learn(cost, items);
}

#endif

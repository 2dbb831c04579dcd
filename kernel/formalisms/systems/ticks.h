/* A clock that ticks at whole multiples of a step. */
#ifndef PDEVS_FORMALISMS_SYSTEMS_TICKS_H
#define PDEVS_FORMALISMS_SYSTEMS_TICKS_H

#include "model/model.h"

#include <math.h>

static inline double tick_time(uint64_t tick, double step) {
    return (double)tick * step;
}

static inline bool tick_is_due(uint64_t tick, double step, double now) {
    return now >= tick_time(tick, step);
}

/* The time advance towards a tick. From half its time onwards the difference is exact (Sterbenz's lemma), so
 * the simulator's sum is the product again and no rounding error builds up. From earlier it may miss, and
 * then this leads to an event on the way, which tick_is_due tells from the tick. */
static inline double tick_advance(uint64_t tick, double step, double now) {
    double time = tick_time(tick, step);
    if (now >= time) return 0;
    return now + (time - now) == time ? time - now : 0.75 * time - now;
}

/* Refuses a bad step, and adds a good one to the model's fingerprint. */
static inline pdevs_status tick_declare(pdevs_model *model, const char *name, double step) {
    if (step > 0 && isfinite(step)) return pdevs_model_identify(model, &step, sizeof step);
    return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                             "%s: the step is %s, but must be positive and finite", name,
                             pdevs__real(step).text);
}

#endif

/* A clock that ticks at whole multiples of a step. */
#ifndef PDEVS_FORMALISMS_SYSTEMS_TICKS_H
#define PDEVS_FORMALISMS_SYSTEMS_TICKS_H

#include "model/model.h"

#include <math.h>

static inline double tick_time(uint64_t tick, double step) {
    return (double)tick * step;
}

/* An event that is due need not be the tick: a checkpoint of 1.0.0 may hold one on the way to the first. */
static inline bool tick_is_due(uint64_t tick, double step, double now) {
    return now >= tick_time(tick, step);
}

/* Refuses a bad step, and adds a good one to the model's fingerprint. */
static inline pdevs_status tick_declare(pdevs_model *model, const char *name, double step) {
    if (step > 0 && isfinite(step)) return pdevs_model_identify(model, &step, sizeof step);
    return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                             "%s: the step is %s, but must be positive and finite", name,
                             pdevs__real(step).text);
}

#endif

/* Explicit Runge-Kutta methods in which each stage needs only the one before. */
#ifndef PDEVS_FORMALISMS_SYSTEMS_METHOD_H
#define PDEVS_FORMALISMS_SYSTEMS_METHOD_H

#include "model/model.h"

#include <pdevs/continuous.h>

#include <math.h>

enum { MOST_STAGES = 4 };
enum { STAGE_VECTORS = 3 }; /* `to`, `base` and `sum` */

struct method {
    uint32_t stages;
    double at[MOST_STAGES]; /* the share of the step at which a stage takes its rates */
    double weight[MOST_STAGES];
    double total_weight;
};

struct solver {
    const struct method *method;
    double step;
};

/* Checks the definition and adds it to the model's fingerprint. */
pdevs_status pdevs__solver_read(pdevs_model *model, const char *name, const pdevs_solver_def *def,
                                struct solver *solver);

/* A step in progress for `count` variables. */
struct variables {
    size_t count;
    const double *from; /* where the rates were taken */
    double *to;         /* holds the rates, and gets where to take the next: in the end, the new state */
    double *base, *sum; /* the state before the step, and the weighted rates so far */
    size_t stride;      /* of `base` and `sum` */
};

/* Takes one stage of a step of `length`. */
void pdevs__method_stage(const struct method *method, uint32_t stage, double length,
                         struct variables variables);

/* The position of the first value that is infinite or NaN, or `count`. */
size_t pdevs__first_not_finite(const double *values, size_t count);

#define NOT_FINITE "variable %zu became %s: the equations diverge, or the step is too long for the method"

#endif

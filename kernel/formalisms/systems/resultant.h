/* The resultant of a system: one atomic that evaluates its elements in order.
 *
 * That of a Moore system is a PDEVS atomic. That of a Mealy system is an RPDEVS atomic, so that its outputs
 * can answer inputs of the same step. */
#ifndef PDEVS_FORMALISMS_SYSTEMS_RESULTANT_H
#define PDEVS_FORMALISMS_SYSTEMS_RESULTANT_H

#include "formalisms/systems/system.h"
#include "run/call.h"

/* One callback of the atomic. The memory is the worker's scratch. */
struct evaluation {
    struct call *call;
    const struct resultant *resultant;
    const struct system *system;
    unsigned char *values; /* of the signals */
    void *arguments;       /* `argument_size` bytes */
    void *work;            /* `work_size` bytes */
};

/* What differs between discrete and continuous time. */
struct resultant {
    const struct system *system;
    double step;
    size_t work_size;
    const void *method; /* for `advance` */
    /* Calls the output function of an element that has outputs. */
    void (*output)(struct evaluation *evaluation, const struct element *element, const void *state);
    /* Moves the state on by `length` from the time `from`. The inputs' values are in place. */
    void (*advance)(struct evaluation *evaluation, void *state, double from, double length);
};

/* NULL, with the error set, unless the model has such a system of that kind of time. */
const struct system *pdevs__resultant_system(pdevs_model *model, pdevs_system number, bool continuous);
pdevs_status pdevs__resultant_add(pdevs_model *model, pdevs_id parent, const char *name,
                                  const struct resultant *resultant, pdevs_id *id);

/* Computes the outputs of the first `count` elements of the system's order. False after a fault. */
bool pdevs__evaluate_outputs(struct evaluation *evaluation, const void *state, uint32_t count);
/* Adds the element's path to its fault. */
void pdevs__name_element(struct evaluation *evaluation);

/* Makes the context that of an element. */
static inline pdevs_context *element_begin(struct evaluation *evaluation, const struct element *element) {
    struct call *call = evaluation->call;
    call->context.index = (uint64_t)(element - evaluation->system->elements);
    call->context.user = element->basic->user;
    call->draws = 0;
    return &call->context;
}

/* False if the element has failed the run. */
static inline bool element_end(struct evaluation *evaluation) {
    const struct fault *fault = &evaluation->call->worker->fault;
    if (LIKELY(!fault->error.status) || fault->node != evaluation->call->context.node) return true;
    pdevs__name_element(evaluation);
    return false;
}

static inline const struct signal *element_source(const struct system *system, const struct element *element,
                                                  size_t input) {
    return &system->signals[system->sources[element->first_source + input]];
}

#endif

/* A simulation as the host holds it: a run, its simulator and the inputs that wait. */
#ifndef PDEVS_SIM_SIM_H
#define PDEVS_SIM_SIM_H

#include "run/simulator.h"
#include "sim/inputs.h"

struct pdevs_sim {
    struct run run;
    struct simulator *simulator;
    pdevs_model *model;
    pdevs_pool *pool;
    pdevs_transport transport;
    struct inputs inputs;
    double next;          /* of the model, without the inputs */
    bool in_callbacks;    /* set around all that may run one, so that it cannot call back in */
    bool short_runs;      /* the latest run on a pool that binds was not worth binding the caller for */
    struct error error;   /* the latest */
    pdevs_status failure; /* of the set-up or of a run: it is final */
};

/* Gives a new simulation its states: the initial ones or a checkpoint's. Failure is a fault or `error`. */
typedef void populate_fn(pdevs_sim *sim, const void *argument);

pdevs_status pdevs__sim_create(pdevs_model *model, const pdevs_sim_def *def, populate_fn *populate,
                               const void *argument, pdevs_sim **sim);

/* Begins every call that uses the simulation between steps. */
pdevs_status pdevs__sim_usable(pdevs_sim *sim);
struct collective {
    const char *name;      /* of the public function */
    const char *arguments; /* what `words` stand for, for a message */
    uint64_t words[10];    /* must be the same on all ranks */
    bool flag;             /* becomes true on all ranks if it is on any */
};

/* Collective. Follows pdevs__sim_usable and this rank's own checks, whose result is `status`. Unless all
 * ranks make the same call and none refuses it, each gets the same error. */
pdevs_status pdevs__sim_agree(pdevs_sim *sim, pdevs_status status, struct collective *call);
/* Collective. Makes any rank's fault the simulation's final error. */
pdevs_status pdevs__sim_check(pdevs_sim *sim);
/* Collective. After states or clocks have been changed: finds the next time, then pdevs__sim_check. */
pdevs_status pdevs__sim_reschedule(pdevs_sim *sim);
/* Collective. Tells the observer every state, as PDEVS_EVENT_INITIAL. Failure is a fault, on all ranks. */
void pdevs__sim_show_initial(pdevs_sim *sim);

#endif

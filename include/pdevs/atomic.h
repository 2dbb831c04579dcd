/* Parallel DEVS atomic models. */
#ifndef PDEVS_ATOMIC_H
#define PDEVS_ATOMIC_H

#include <pdevs/context.h>
#include <pdevs/model.h>

PDEVS_BEGIN_C

typedef struct pdevs_atomic_def {
    size_t struct_size;
    const char *name;
    size_t state_size; /* a state is plain bytes: the kernel copies it and saves it in checkpoints */
    pdevs_ports inputs, outputs;
    /* The time until the next internal event: 0 or more, or INFINITY. NULL: always passive. */
    double (*time_advance)(pdevs_context *context, const void *state);
    /* Runs just before an internal or confluent transition, and calls pdevs_emit. May be NULL. */
    void (*output)(pdevs_context *context, const void *state);
    /* A NULL transition keeps the state. Every transition restarts the clock. */
    void (*internal)(pdevs_context *context, void *state);
    void (*external)(pdevs_context *context, void *state, double elapsed, pdevs_bag input);
    /* NULL: internal, then external with an elapsed time of 0. */
    void (*confluent)(pdevs_context *context, void *state, pdevs_bag input);
    void *user;
    /* Runs once at time 0, before the first time advance. It may write the state, draw and send. */
    void (*start)(pdevs_context *context, void *state);
    /* No time advance of this type is less: one that is fails the run. It lets workers run that far apart. */
    double least_advance;
} pdevs_atomic_def;

/* Defines a type of atomic, for pdevs_add_atomic. */
PDEVS_API pdevs_status pdevs_define_atomic(pdevs_model *model, const pdevs_atomic_def *def, pdevs_type *type);

/* Adds an instance of a type. `state` is the initial state; NULL gives zero bytes. */
PDEVS_API pdevs_status pdevs_add_atomic(pdevs_model *model, pdevs_id parent, const char *name,
                                        pdevs_type type, const void *state, pdevs_id *id);

/* The atomic starts at time 0 having spent `elapsed` in its initial state. */
PDEVS_API pdevs_status pdevs_set_elapsed(pdevs_model *model, pdevs_id atomic, double elapsed);

PDEVS_END_C

#endif

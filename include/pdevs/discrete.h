/* Discrete-time systems (DTSS), which tick at the times step, 2 * step, 3 * step ...
 *
 * At a tick all outputs are taken from the states before it, and then all states change at once. */
#ifndef PDEVS_DISCRETE_H
#define PDEVS_DISCRETE_H

#include <pdevs/network.h>

PDEVS_BEGIN_C

/* A basic system. `inputs` and `outputs` in its functions point at the value of each port. */
typedef struct pdevs_dtss_def {
    size_t struct_size;
    const char *name;
    size_t state_size;   /* 0 for a memoryless function */
    const void *initial; /* NULL: zero bytes */
    pdevs_ports inputs, outputs;
    bool mealy; /* the output function reads the inputs, as that of a memoryless function always does */
    /* Fills the outputs, which arrive zeroed. It may run more than once a tick. A Moore system's gets NULL
     * for `inputs`. */
    void (*output)(pdevs_context *context, const void *state, const void *const *inputs,
                   void *const *outputs);
    /* NULL keeps the state. */
    void (*transition)(pdevs_context *context, void *state, const void *const *inputs);
    void *user;
} pdevs_dtss_def;

/* Defines a basic system, for pdevs_add_dtss or as a part of a network. */
PDEVS_API pdevs_status pdevs_define_dtss(pdevs_model *model, const pdevs_dtss_def *def, pdevs_system *system);

/* Adds an atomic that runs a basic system or a network. Each input holds its latest message, at first zero
 * bytes, and each output sends its value at every tick. */
PDEVS_API pdevs_status pdevs_add_dtss(pdevs_model *model, pdevs_id parent, const char *name,
                                      pdevs_system system, double step, pdevs_id *id);

/* multiDTSS: components, told apart by context->index, that read the states of their influencers. */
typedef struct pdevs_multi_dtss_def {
    size_t struct_size;
    const char *name;
    pdevs_graph graph;
    size_t state_size;
    const void *initial; /* an array with a state for each component; NULL: zero bytes */
    double step;         /* 0 means 1 */
    /* `influencers` are their states before the tick, in the order of the graph. */
    void (*transition)(pdevs_context *context, void *state, const void *const *influencers, size_t count);
    pdevs_ports inputs, outputs;
    /* Runs before each tick, and calls pdevs_emit. May be NULL. */
    void (*output)(pdevs_context *context, const void *state, const void *const *influencers, size_t count);
    /* Shows a message to every component, before the tick if there is one in this step. May be NULL. */
    void (*external)(pdevs_context *context, void *state, const pdevs_message *message);
    void *user;
} pdevs_multi_dtss_def;

/* Adds a multiPDEVS node whose components all tick together. */
PDEVS_API pdevs_status pdevs_add_multi_dtss(pdevs_model *model, pdevs_id parent, const char *name,
                                            const pdevs_multi_dtss_def *def, pdevs_id *id);

PDEVS_END_C

#endif

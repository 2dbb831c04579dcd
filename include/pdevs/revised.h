/* Revised Parallel DEVS (RPDEVS): atomics that answer their input within the same step.
 *
 * They are added with pdevs_add_atomic, coupled like any atomic, and mix freely with other kinds of node. */
#ifndef PDEVS_REVISED_H
#define PDEVS_REVISED_H

#include <pdevs/atomic.h>

PDEVS_BEGIN_C

/* Why the atomic takes part in a step: it is imminent, or has input, or both. */
typedef struct pdevs_revised_event {
    double elapsed;
    pdevs_bag input;
    bool imminent; /* exact, which comparing `elapsed` with the time advance is not */
} pdevs_revised_event;

typedef struct pdevs_revised_def {
    size_t struct_size;
    const char *name;
    size_t state_size;
    size_t scratch_size; /* of what the output function leaves for the transition; may be 0 */
    pdevs_ports inputs, outputs;
    /* NULL: always passive. */
    double (*time_advance)(pdevs_context *context, const void *state);
    /* Calls pdevs_emit and may fill `scratch`, which arrives zeroed. In a feedback loop it runs again
     * whenever its input changes, and each run withdraws the messages of the one before. Messages are
     * compared as bytes, so zero their padding. May be NULL. */
    void (*output)(pdevs_context *context, const void *state, void *scratch,
                   const pdevs_revised_event *event);
    /* Runs once, with the final input and the scratch of the last output. NULL keeps the state. */
    void (*transition)(pdevs_context *context, void *state, const void *scratch,
                       const pdevs_revised_event *event);
    /* An output that still changes after so many rounds of its loop is an error. 0 means 1000 and two more
     * for each atomic of the loop. */
    uint64_t max_rounds;
    void *user;
} pdevs_revised_def;

/* Defines a type of RPDEVS atomic, for pdevs_add_atomic. */
PDEVS_API pdevs_status pdevs_define_revised(pdevs_model *model, const pdevs_revised_def *def,
                                            pdevs_type *type);

PDEVS_END_C

#endif

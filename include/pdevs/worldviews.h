/* The three world views of discrete event simulation, as types of multiDEVS components.
 *
 * Give the types to pdevs_multidevs_add; they mix freely. `output`, `external` and `user` are as in
 * pdevs_multidevs_component_def, and routines reach other components with the calls of multidevs.h. */
#ifndef PDEVS_WORLDVIEWS_H
#define PDEVS_WORLDVIEWS_H

#include <pdevs/multidevs.h>

PDEVS_BEGIN_C

typedef void pdevs_routine_fn(pdevs_context *context, void *state);
/* It is tested when its component or an influencer is written, so it must depend on their states alone. */
typedef bool pdevs_condition_fn(pdevs_context *context, const void *state);

/* The first member of the state of an event-scheduling component or a process: what it does next. Zeroed, it
 * starts at point 0 at time 0. Once running, change it only with the calls below. */
typedef struct pdevs_control {
    double delay;       /* INFINITY for never */
    uint32_t point;     /* the next event, or the program counter */
    uint32_t condition; /* 1 + the one that a process waits for, or 0 */
} pdevs_control;

/* Event scheduling. A component has at most one pending event. */
typedef struct pdevs_events_def {
    size_t struct_size;
    const char *name;
    size_t state_size;
    pdevs_routine_fn *const *routines; /* by event */
    size_t routine_count;
    void (*output)(pdevs_context *context, const void *state);
    pdevs_multidevs_external_fn *external;
    void *user;
} pdevs_events_def;

/* Activity scanning. Once its time advance has passed, an activity is due until its condition holds. */
typedef struct pdevs_activity_def {
    size_t struct_size;
    const char *name;
    size_t state_size;
    double (*time_advance)(pdevs_context *context, const void *state); /* NULL: always due */
    pdevs_condition_fn *condition;                                     /* NULL: always true */
    pdevs_routine_fn *action;
    void (*output)(pdevs_context *context, const void *state);
    pdevs_multidevs_external_fn *external;
    void *user;
} pdevs_activity_def;

/* Process interaction. The body switches on the control's point, and returns after a wait. If it returns
 * without one, the process has ended, until it is scheduled again. */
typedef struct pdevs_process_def {
    size_t struct_size;
    const char *name;
    size_t state_size;
    pdevs_routine_fn *body;
    pdevs_condition_fn *const *conditions; /* known by position, since a state cannot hold a pointer */
    size_t condition_count;
    void (*output)(pdevs_context *context, const void *state);
    pdevs_multidevs_external_fn *external;
    void *user;
} pdevs_process_def;

/* Defines a type of component that runs the routine of its pending event. */
PDEVS_API pdevs_status pdevs_define_events(pdevs_model *model, const pdevs_events_def *def, pdevs_type *type);
/* Defines a type of component that acts once its time has passed and its condition holds. */
PDEVS_API pdevs_status pdevs_define_activity(pdevs_model *model, const pdevs_activity_def *def,
                                             pdevs_type *type);
/* Defines a type of component whose body goes on from its latest wait. */
PDEVS_API pdevs_status pdevs_define_process(pdevs_model *model, const pdevs_process_def *def,
                                            pdevs_type *type);

/* Replaces the pending event of the caller or an influencee, or interrupts it if it is a process. A delay of
 * INFINITY cancels. */
PDEVS_API void pdevs_schedule(pdevs_context *context, uint64_t component, double delay, uint32_t point);
/* The calling process goes on at `point` after the delay. */
PDEVS_API void pdevs_wait(pdevs_context *context, double delay, uint32_t point);
/* The calling process goes on at `point` once the condition at that position holds. */
PDEVS_API void pdevs_wait_until(pdevs_context *context, uint32_t condition, uint32_t point);

PDEVS_END_C

#endif

/* The resultant of components that act one at a time, as a composite on the DEVS bus. It keeps their states,
 * clocks and event list; Classic DEVS and multiDEVS each add the rules of an event.
 *
 * It always has one worker and one rank: where the run has more, it is a small composite. */
#ifndef PDEVS_FORMALISMS_CLASSIC_SEQUENTIAL_H
#define PDEVS_FORMALISMS_CLASSIC_SEQUENTIAL_H

#include "formalisms/classic/event_heap.h"
#include "run/call.h"
#include "run/composite.h"

#include <pdevs/classic.h>

struct sequential;

struct event_rules {
    size_t composite_size; /* of a struct that starts with a struct sequential */
    /* These allocate and free what that struct adds. The first may be NULL. */
    bool (*prepare)(struct sequential *sequential);
    void (*release)(struct sequential *sequential);
    /* The user's callbacks of a component. */
    const pdevs_atomic_def *(*behaviour)(const struct sequential *sequential, uint32_t index);
    /* Whether a conditional component's event may happen once it is due. */
    bool (*enabled)(struct sequential *sequential, uint32_t index);
    /* Follows the host's write to a component. May be NULL. */
    void (*written)(struct sequential *sequential, uint32_t index);
    /* Given two or more imminent priorities, ascending, returns the one that goes first. */
    uint32_t (*select)(struct sequential *sequential, const uint32_t *priorities, size_t count);
    emit_fn *emit;
    void (*internal)(struct sequential *sequential, uint32_t index);
    void (*external)(struct sequential *sequential, const pdevs_message *message);
};

struct sequential_member {
    size_t offset;  /* of its state */
    double elapsed; /* at time 0 */
    uint32_t state_size;
    uint32_t priority; /* its place in the order of priority */
    bool conditional;
};

/* The start of the spec of a sequential node. */
struct sequential_spec {
    const struct event_rules *rules;
    VECTOR(struct sequential_member) members;
    byte_vector states;          /* the initial ones */
    const uint32_t *by_priority; /* the members' indices */
    pdevs_select_fn *select;
    void *select_user;
};

struct member_clock {
    double last, next;    /* `next` is past for an event that is due but not enabled */
    uint64_t step, draws; /* one step can visit a component often, and its random stream must go on */
    uint32_t mark;        /* for the rules; 0 between events */
};

struct sequential {
    struct composite composite; /* first, so that the two pointers convert */
    struct call call;
    const struct sequential_spec *spec;
    unsigned char *states;
    struct member_clock *clocks;
    struct event_heap events;
    uint32_t selected;    /* whose output this step gave, or PDEVS_NONE */
    uint32_t *ties;       /* these three only with a Select function */
    uint64_t *candidates; /* what it is shown */
    byte_vector sort_scratch;
};

/* spec.c */

/* A NULL state is zero bytes. False when out of memory. */
bool pdevs__sequential_spec_add(pdevs_model *model, struct sequential_spec *spec, const void *state,
                                size_t size, double elapsed);
void pdevs__sequential_spec_free(pdevs_model *model, struct sequential_spec *spec);
void pdevs__sequential_spec_fingerprint(const struct sequential_spec *spec, struct hash *hash);
size_t pdevs__sequential_spec_state_size(const void *spec, uint64_t index);
/* Fills `order` with 0 .. count - 1, by rank and then ascending. NULL ranks are all 0. */
bool pdevs__order_by_rank(pdevs_model *model, const int64_t *ranks, size_t count, uint32_t *order);

/* sequential.c */

struct composite *pdevs__sequential_create(struct run *run, pdevs_id node);

/* Runs the Select function on the first `count` candidates, in the context of `index`; returns a position. */
size_t pdevs__sequential_choose(struct sequential *sequential, uint64_t index, size_t count);
/* Takes a component's time advance, which counts from its clock's `last`, and enqueues it. */
void pdevs__sequential_schedule(struct sequential *sequential, uint32_t index, enum stage stage);
/* Puts a component's event on the event list, or takes it off, as `enabled` says. */
void pdevs__sequential_enqueue(struct sequential *sequential, uint32_t index);
/* Counts a transition, and shows the observer the new state. */
void pdevs__sequential_record(struct sequential *sequential, uint32_t index, pdevs_event_kind kind);

static inline struct sequential *sequential_of(struct call *call) {
    return (struct sequential *)(void *)((char *)call - offsetof(struct sequential, call));
}

static inline void *member_state(const struct sequential *sequential, uint32_t index) {
    return sequential->states + sequential->spec->members.items[index].offset;
}

/* Every callback of a component runs between these two. */
static inline pdevs_context *member_enter(struct sequential *sequential, uint32_t index, enum stage stage,
                                          void *user) {
    const struct member_clock *clock = &sequential->clocks[index];
    struct call *call = &sequential->call;
    call_begin(call, sequential->composite.run->workers, stage);
    call->context.index = index;
    call->context.user = user;
    if (stage != STAGE_START && clock->step == sequential->composite.run->steps) call->draws = clock->draws;
    return &call->context;
}

static inline void member_leave(struct sequential *sequential) {
    struct member_clock *clock = &sequential->clocks[sequential->call.context.index];
    clock->step = sequential->composite.run->steps;
    clock->draws = sequential->call.draws;
}

#endif

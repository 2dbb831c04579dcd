/* The atomics of a run, and the lanes that step them.
 *
 * The atomics are cut into contiguous stripes, which are dealt to the workers' lanes in turn, so that
 * activity in one part of a model is still shared. The caller has one more lane, the solo lane, that spans
 * them all and runs the steps too small for the pool. An event stays in the list of whichever lane scheduled
 * it, so a run of small steps soon touches no lane but the solo one. */
#ifndef PDEVS_ENGINE_ATOMICS_LANE_H
#define PDEVS_ENGINE_ATOMICS_LANE_H

#include "engine/atomics/event_list.h"
#include "engine/atomics/id_set.h"
#include "model/routing.h"
#include "run/call.h"
#include "run/phase.h"
#include "run/simulator.h"

/* Within a phase only the lane that owns the atomic touches its record. */
struct record {
    double next, last;
    pdevs_type type;
    uint32_t first_port;
    unsigned char state[]; /* the state itself if it fits, else its address */
};

/* What the lanes share. Constant after set-up, but for what the pointers lead to. */
struct atomics {
    const struct type *types;
    unsigned char *records;
    size_t stride, inline_size;
    /* By atomic: 0, but while its owner builds the bags of a step. */
    uint32_t *inbox;
    const uint16_t *owners; /* the lane of each stripe */
    pdevs_id first, count;  /* the nodes of this rank */
};

typedef VECTOR(struct delivery) outbox;

struct lane {
    struct call call; /* first, so that an emit function finds its lane */
    struct atomics atomics;
    /* Of the latest atomic called. Keeping them spares most callbacks a chain of dependent loads. */
    pdevs_type type;
    const pdevs_atomic_def *def;
    pdevs_ports outputs;
    const struct route *slots; /* the ports of the atomic whose output function is running */
    /* One for each receiving lane, or just one. Filled by this lane while collecting; read and emptied by the
     * receiver after the barrier. */
    outbox *outboxes;
    uint64_t scale;        /* see lane_index; 0 while there is just one outbox */
    outbox far;            /* for blocks, the host and other ranks; emptied by the caller between phases */
    struct arena payloads; /* read by any lane until the step ends */
    struct network *network;
    const pdevs_model *model;
    const pdevs_allocator *memory;
    uint32_t index;
    uint32_t owned;       /* nodes */
    bool careful;         /* observed or checked */
    double next;          /* the earliest of `again` and `events`; a solo step may leave it too early */
    id_vector due, again; /* imminent in this step; in the next, at the same time */
    id_vector receivers;
    VECTOR(pdevs_message) bags;
    VECTOR(outbox *) mail; /* this step's; each is in order of sender */
    route_stack routes;
    struct id_set sorter;
    /* Bit i: lane i has filled its outbox for this one. Any lane sets bits while collecting, relaxed since
     * the barrier publishes them; only this one clears them, after it. */
    _Atomic uint64_t *senders;
    struct event_list events;
};

struct network {
    struct lane solo;
    struct run *run;
    struct lane *lanes;  /* the solo lane counts as number `lane_count` */
    uint32_t lane_count; /* 0 with one worker */
    uint64_t scale;
    outbox solo_outbox;
    outbox *spread_outboxes; /* the solo lane's, in a step that the lanes finish */
    bool spread;             /* the lanes run this step's transitions */
    bool unordered;          /* this step has mail from the caller, which is not in order of sender */
    bool lanes_stale;        /* `lanes_next` may be too early */
    bool solo_stale;         /* the host has changed a clock */
    double lanes_next;
    size_t due_count;
    struct grain step_grain, mail_grain;
    uint32_t stripe_count;
    uint16_t *owners;
    void *record_memory;
    unsigned char *large_states; /* laid out like the model's initial states */
};

static inline struct record *record_of(const struct atomics *atomics, pdevs_id node) {
    return (struct record *)(atomics->records + node * atomics->stride);
}

static inline void *state_of(const struct atomics *atomics, struct record *record,
                             const pdevs_atomic_def *def) {
    if (LIKELY(def->state_size <= atomics->inline_size)) return record->state;
    void *state;
    memcpy(&state, record->state, sizeof state);
    return state;
}

static inline bool is_local(const struct atomics *atomics, pdevs_id node) {
    return node - atomics->first < atomics->count;
}

/* The owner of a local atomic, by a multiplication in place of a division. */
static inline uint32_t lane_index(const struct atomics *atomics, uint64_t scale, pdevs_id node) {
    return scale ? atomics->owners[(node - atomics->first) * scale >> 32] : 0;
}

/* Readies the lane's context for an atomic's callbacks. */
static ALWAYS_INLINE const pdevs_atomic_def *lane_enter(struct lane *lane, pdevs_id node,
                                                        const struct record *record) {
    if (record->type != lane->type) {
        lane->type = record->type;
        lane->def = &lane->atomics.types[record->type].def;
        lane->outputs = lane->def->outputs;
    }
    lane->call.context.node = node;
    lane->call.context.user = lane->def->user;
    lane->call.draws = 0;
    return lane->def;
}

static inline void lane_find_next(struct lane *lane, struct worker *worker) {
    lane->next = lane->again.count ? worker->run->now : pdevs__event_list_next(&lane->events);
    if (UNLIKELY(lane->events.failed)) pdevs__fault_memory(worker);
}

/* Prefetches the ports of atomics that are about to emit. */
void pdevs__lane_foresee(void *lane, const uint32_t *ids, size_t count);
/* Moves the lane's events at `time`, which is its `next`, to the end of `due`. */
void pdevs__lane_take_due(struct lane *lane, double time, id_vector *due, struct worker *worker);
/* Runs the output functions of `due`, which may be unsorted and hold repeated or stale entries. */
void pdevs__lane_collect(struct lane *lane, struct worker *worker);
/* Runs the transitions of `due` and of those that `mail` is for, and finds `next`. */
void pdevs__lane_transition(struct lane *lane, struct worker *worker);

#endif

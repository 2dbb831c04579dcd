/* The two phases, for the atomics of one lane. */
#include "engine/atomics/mail.h"

#define PREFETCH_AHEAD ((size_t)12)
/* The records that sieving fetches must still be in the first cache when their outputs run. */
#define WINDOW ((size_t)128)
#define FEW 4

void pdevs__lane_foresee(void *lane, const uint32_t *ids, size_t count) {
    const struct lane *own = lane;
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(own->model->ports.items + record_of(&own->atomics, ids[i])->first_port);
}

void pdevs__lane_take_due(struct lane *lane, double time, id_vector *due, struct worker *worker) {
    if (lane->again.count && !due->count) {
        id_vector empty = *due;
        *due = lane->again;
        lane->again = empty;
    } else if (!VECTOR_APPEND(lane->memory, due, lane->again.items, lane->again.count)) {
        pdevs__fault_memory(worker);
    }
    lane->again.count = 0;
    pdevs__event_list_take(&lane->events, time, due);
    if (UNLIKELY(lane->events.failed)) pdevs__fault_memory(worker);
}

static ALWAYS_INLINE void run_outputs(struct lane *lane, const pdevs_id *due, size_t count) {
    const struct atomics *atomics = &lane->atomics;
    const struct route *ports = lane->model->ports.items;
    for (size_t i = 0; i < count; i++) {
        struct record *record = record_of(atomics, due[i]);
        const pdevs_atomic_def *def = lane_enter(lane, due[i], record);
        lane->slots = ports + record->first_port;
        if (UNLIKELY(lane->careful)) {
            pdevs__call_output(&lane->call, def, state_of(atomics, record, def));
        } else if (def->output) {
            def->output(&lane->call.context, state_of(atomics, record, def));
        }
    }
}

void pdevs__lane_collect(struct lane *lane, struct worker *worker) {
    if (lane->due.count > 1) pdevs__id_set_sort(&lane->sorter, &lane->due);
    arena_reset(&lane->payloads);
    call_begin(&lane->call, worker, STAGE_OUTPUT);
    lane->call.emit = lane->careful ? pdevs__lane_emit_carefully : pdevs__lane_emit;
    pdevs_id *due = lane->due.items;
    size_t count = 0;
    for (size_t at = 0, all = lane->due.count; at < all; at += WINDOW) {
        size_t live = event_list_sieve(&lane->events, worker->run->now, due + at,
                                       all - at < WINDOW ? all - at : WINDOW, due + count);
        if (all > FEW) pdevs__lane_foresee(lane, due + count, live);
        run_outputs(lane, due + count, live);
        count += live;
    }
    lane->due.count = count;
    worker->counts.protocol[PDEVS_PROTOCOL_COLLECT] += count;
    worker->work += count;
}

static NOINLINE double advance_carefully(struct lane *lane, pdevs_event_kind kind,
                                         const pdevs_atomic_def *def, const void *state) {
    struct worker *worker = lane->call.worker;
    if (worker->run->options.observe)
        pdevs__journal(worker, kind, lane->call.context.node, PDEVS_NO_INDEX, 0, state, def->state_size);
    return pdevs__call_time_advance(&lane->call, def, state);
}

static ALWAYS_INLINE void transit(struct lane *lane, pdevs_id node, struct record *record,
                                  pdevs_event_kind kind, pdevs_bag input) {
    const pdevs_atomic_def *def = lane_enter(lane, node, record);
    pdevs_context *context = &lane->call.context;
    void *state = state_of(&lane->atomics, record, def);
    if (kind == PDEVS_EVENT_CONFLUENT && def->confluent) {
        def->confluent(context, state, input);
    } else {
        if (kind != PDEVS_EVENT_EXTERNAL && def->internal) def->internal(context, state);
        if (kind != PDEVS_EVENT_INTERNAL && def->external)
            def->external(context, state, kind == PDEVS_EVENT_EXTERNAL ? context->time - record->last : 0,
                          input);
    }
    double advance = UNLIKELY(lane->careful) ? advance_carefully(lane, kind, def, state)
                     : def->time_advance     ? def->time_advance(context, state)
                                             : INFINITY;
    double now = context->time, previous = record->next;
    record->last = now;
    if (advance == 0) {
        record->next = now;
        lane->again.items[lane->again.count++] = node;
        return;
    }
    double next = record->next = call_deadline(&lane->call, now, advance);
    /* An unchanged deadline still has its entry. */
    if (next != previous && next < INFINITY) event_list_push(&lane->events, next, node);
}

static size_t run_internal(struct lane *lane) {
    const uint32_t *inbox = lane->atomics.inbox;
    pdevs_id *due = lane->due.items;
    size_t count = 0;
    for (size_t i = 0, all = lane->due.count; i < all; i++) {
        pdevs_id node = due[i];
        due[count] = node;
        count += inbox[node] == 0;
    }
    for (size_t i = 0; i < count; i++) {
        if (i + PREFETCH_AHEAD < count)
            __builtin_prefetch(record_of(&lane->atomics, due[i + PREFETCH_AHEAD]), 1);
        transit(lane, due[i], record_of(&lane->atomics, due[i]), PDEVS_EVENT_INTERNAL, (pdevs_bag){0});
    }
    return count;
}

static ALWAYS_INLINE void receive(struct lane *lane, pdevs_id node, pdevs_bag input) {
    struct record *record = record_of(&lane->atomics, node);
    lane->atomics.inbox[node] = 0;
    if (record->next == lane->call.context.time) {
        transit(lane, node, record, PDEVS_EVENT_CONFLUENT, input);
    } else {
        transit(lane, node, record, PDEVS_EVENT_EXTERNAL, input);
    }
}

/* When no atomic has more than one message, each is a bag where it lies. */
static void run_single_receivers(struct lane *lane, const outbox *box) {
    const struct delivery *mail = box->items;
    for (size_t i = 0, count = box->count; i < count; i++) {
        if (i + PREFETCH_AHEAD < count)
            __builtin_prefetch(record_of(&lane->atomics, mail[i + PREFETCH_AHEAD].target), 1);
        receive(lane, mail[i].target, (pdevs_bag){&mail[i].message, 1});
    }
}

static void run_receivers(struct lane *lane) {
    const pdevs_id *receivers = lane->receivers.items;
    const pdevs_message *bags = lane->bags.items;
    for (size_t i = 0, start = 0, count = lane->receivers.count; i < count; i++) {
        if (i + PREFETCH_AHEAD < count) {
            __builtin_prefetch(record_of(&lane->atomics, receivers[i + PREFETCH_AHEAD]), 1);
            __builtin_prefetch(bags[start + PREFETCH_AHEAD].data);
        }
        size_t end = lane->atomics.inbox[receivers[i]];
        receive(lane, receivers[i], (pdevs_bag){bags + start, end - start});
        start = end;
    }
}

void pdevs__lane_transition(struct lane *lane, struct worker *worker) {
    call_begin(&lane->call, worker, STAGE_TRANSITION);
    size_t messages = pdevs__mail_count(lane, worker), imminent = lane->due.count,
           receivers = lane->receivers.count;
    if (UNLIKELY(!VECTOR_RESERVE(lane->memory, &lane->again, imminent + receivers))) {
        pdevs__fault_memory(worker);
        return;
    }
    size_t internal = run_internal(lane);
    if (messages > receivers) {
        pdevs__mail_sort(lane, worker);
        run_receivers(lane);
    }
    for (size_t i = 0; i < lane->mail.count; i++) {
        if (messages && messages == receivers) run_single_receivers(lane, lane->mail.items[i]);
        lane->mail.items[i]->count = 0;
    }
    lane->due.count = 0;
    struct counts *counts = &worker->counts;
    counts->internal += internal;
    counts->confluent += imminent - internal;
    counts->external += receivers - (imminent - internal);
    counts->messages += messages;
    counts->protocol[PDEVS_PROTOCOL_TRANSITION] += internal + receivers;
    worker->work += internal + receivers + messages;
    lane_find_next(lane, worker);
}

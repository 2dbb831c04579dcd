/* Calling an atomic within a window, at the time and step of the shard's context. */
#ifndef PDEVS_ENGINE_ATOMICS_WINDOWS_CALLBACKS_H
#define PDEVS_ENGINE_ATOMICS_WINDOWS_CALLBACKS_H

#include "engine/atomics/windows/window.h"

static ALWAYS_INLINE struct record *window_enter(struct window_shard *shard, pdevs_id node) {
    struct record *record = record_of(&shard->table, node);
    shard->def = &shard->table.types[record->type].def;
    shard->ports = shard->all_ports + record->first_port;
    shard->call.context.node = node;
    shard->call.context.user = shard->def->user;
    return record;
}

static ALWAYS_INLINE void prefetch_ports(const struct window_shard *shard, pdevs_id node) {
    __builtin_prefetch(shard->all_ports + record_of(&shard->table, node)->first_port);
}

/* A single step will meet the fault again, and put it in its place among the others. A stop lets its own step
 * end, but no later one begin: the atomic that asked may be unfit to go on. */
static ALWAYS_INLINE bool window_went_well(struct window_shard *shard) {
    struct worker *worker = shard->call.worker;
    if (UNLIKELY(atomic_load_explicit(&worker->stop_sum, memory_order_relaxed)))
        note_snag(shard, worker->stop_time, PDEVS_LIMIT_HOST, PDEVS_NONE);
    struct error *error = &worker->fault.error;
    if (LIKELY(!error->status)) return true;
    if (error->status == PDEVS_ERROR_MEMORY) {
        lack_memory(shard);
    } else {
        error->status = PDEVS_OK;
        note_snag(shard, shard->call.context.time, PDEVS_LIMIT_HOST, PDEVS_NONE);
    }
    return false;
}

static ALWAYS_INLINE bool window_output(struct window_shard *shard, struct record *record) {
    const pdevs_atomic_def *def = shard->def;
    struct call *call = &shard->call;
    call->stage = STAGE_OUTPUT;
    call->draws = 0;
    call->emit = pdevs__window_emit;
    if (UNLIKELY(shard->instrumented)) {
        pdevs__call_output(call, def, state_of(&shard->table, record, def));
    } else if (def->output) {
        def->output(&call->context, state_of(&shard->table, record, def));
    }
    call->emit = pdevs__emit_refused;
    call->worker->counts.protocol[PDEVS_PROTOCOL_COLLECT]++;
    return window_went_well(shard);
}

static ALWAYS_INLINE bool window_transit(struct window_shard *shard, struct record *record, pdevs_bag input) {
    struct call *call = &shard->call;
    struct counts *counts = &call->worker->counts;
    double now = call->context.time;
    pdevs_event_kind kind = record->next != now ? PDEVS_EVENT_EXTERNAL
                            : input.count       ? PDEVS_EVENT_CONFLUENT
                                                : PDEVS_EVENT_INTERNAL;
    call->stage = STAGE_TRANSITION;
    call->draws = 0;
    double advance = call_transition(call, shard->def, state_of(&shard->table, record, shard->def), kind,
                                     now - record->last, input, shard->instrumented);
    record->last = now;
    record->next = call_deadline(call, now, advance);
    ++*(kind == PDEVS_EVENT_EXTERNAL ? &counts->external
        : input.count                ? &counts->confluent
                                     : &counts->internal);
    counts->messages += input.count;
    shard->events++;
    return window_went_well(shard);
}

/* False, with a snag, if the step is beyond the limit of its instant, or the window holds far more than it
 * was meant to. */
static ALWAYS_INLINE bool window_begin_step(struct window_shard *shard, double time, bool first) {
    pdevs_context *context = &shard->call.context;
    context->step = !first && time == context->time ? context->step + 1 : 0;
    context->time = time;
    if (LIKELY(!context->step && shard->events < shard->most_events)) return true;
    if (shard->events >= shard->most_events) {
        double start = shard->window->start;
        note_snag(shard, start + (time - start) / 16, PDEVS_LIMIT_WORK, PDEVS_NONE);
        shard->until = 0;
        return false;
    }
    if (context->step < shard->window->run->options.max_steps_per_time) return true;
    note_snag(shard, time, PDEVS_LIMIT_HOST, PDEVS_NONE);
    return false;
}

/* Equal times go to the same shard. */
static ALWAYS_INLINE struct window_outbox *counter_of(const struct window_shard *shard, uint64_t key) {
    return &shard->outboxes[(key * 0xd6e8feb86659fd93U >> 32) * shard->outbox_count >> 32];
}

static ALWAYS_INLINE void window_note_step(struct window_shard *shard) {
    const pdevs_context *context = &shard->call.context;
    uint64_t key = key_of_time(context->time);
    struct window_outbox *box = counter_of(shard, key);
    if (LIKELY(!context->step && box->times.count < box->times.capacity)) {
        box->times.items[box->times.count++] = key;
    } else {
        pdevs__window_note_step(shard, context->time, context->step);
    }
}

#endif

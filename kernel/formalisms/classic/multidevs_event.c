/* An event of a multiDEVS node: one transition, then new schedules for what it wrote. */
#include "formalisms/classic/multidevs.h"

enum write_mark { UNTOUCHED, WRITTEN, RESTARTED };

/* In checked mode: a state that was handed out for reading. */
struct multidevs_loan {
    uint64_t reader;
    uint32_t lender;
    uint64_t hash;
};

struct multidevs_composite {
    struct sequential sequential; /* first, so that the two pointers convert */
    id_vector touched;            /* by the transition in hand */
    VECTOR(struct multidevs_loan) loans;
    void *spare; /* stands in for a state that a callback may not have */
};

static const struct multidevs *multi_of(const struct sequential *sequential) {
    return (const struct multidevs *)sequential->spec;
}

static const struct component_type *type_at(const struct sequential *sequential, uint64_t index) {
    return multi_of(sequential)->components.items[index].type;
}

static bool prepare(struct sequential *sequential) {
    struct multidevs_composite *self = (struct multidevs_composite *)sequential;
    const pdevs_allocator *memory = sequential->composite.run->memory;
    self->spare = pdevs__alloc(memory, multi_of(sequential)->largest_state + 1, 1);
    return self->spare && VECTOR_RESERVE(memory, &self->touched, multi_of(sequential)->most_relations + 1);
}

static void release(struct sequential *sequential) {
    struct multidevs_composite *self = (struct multidevs_composite *)sequential;
    const pdevs_allocator *memory = sequential->composite.run->memory;
    pdevs__free(memory, self->touched.items);
    pdevs__free(memory, self->loans.items);
    pdevs__free(memory, self->spare);
}

static const pdevs_atomic_def *behaviour(const struct sequential *sequential, uint32_t index) {
    return &type_at(sequential, index)->def;
}

static uint64_t hash_state(const struct sequential *sequential, uint32_t index) {
    return pdevs__hash_of(member_state(sequential, index), sequential->spec->members.items[index].state_size);
}

static const void *lend(struct multidevs_composite *self, uint32_t index) {
    struct sequential *sequential = &self->sequential;
    struct run *run = sequential->composite.run;
    if (UNLIKELY(run->options.checked) && sequential->clocks[index].mark == UNTOUCHED &&
        !VECTOR_PUSH(
            run->memory, &self->loans,
            (struct multidevs_loan){sequential->call.context.index, index, hash_state(sequential, index)}))
        pdevs__fault_memory(run->workers);
    return member_state(sequential, index);
}

/* Runs before anything is written lawfully, and when an event is over. */
static void audit_loans(struct multidevs_composite *self) {
    const struct composite *node = &self->sequential.composite;
    for (size_t i = 0; i < self->loans.count; i++) {
        struct multidevs_loan loan = self->loans.items[i];
        if (hash_state(&self->sequential, loan.lender) != loan.hash)
            pdevs__fault(node->run->workers, STAGE_TRANSITION, node->node, loan.reader, PDEVS_ERROR_MODEL,
                         "it wrote the state of %s, which it was given only to read",
                         pdevs__path(node->run->model, node->node, loan.lender).text);
    }
    self->loans.count = 0;
}

static void *touch(struct multidevs_composite *self, uint32_t index, enum write_mark mark) {
    struct member_clock *clock = &self->sequential.clocks[index];
    if (UNLIKELY(self->loans.count)) audit_loans(self);
    ASSERT(clock->mark != UNTOUCHED || self->touched.count < self->touched.capacity);
    if (clock->mark == UNTOUCHED) self->touched.items[self->touched.count++] = index;
    if (clock->mark < mark) clock->mark = mark;
    return member_state(&self->sequential, index);
}

static bool enabled(struct sequential *sequential, uint32_t index) {
    const struct component_type *type = type_at(sequential, index);
    pdevs_context *context = member_enter(sequential, index, STAGE_TIME_ADVANCE, type->def.user);
    bool holds = type->condition(context, lend((struct multidevs_composite *)sequential, index));
    member_leave(sequential);
    return holds;
}

static void test_watchers(struct sequential *sequential, uint32_t index) {
    const struct multidevs *multi = multi_of(sequential);
    if (!multi->first_watcher) return;
    for (size_t at = multi->first_watcher[index]; at < multi->first_watcher[index + 1]; at++)
        pdevs__sequential_enqueue(sequential, multi->watchers[at]);
}

static void written(struct sequential *sequential, uint32_t index) {
    ((struct multidevs_composite *)sequential)->loans.count = 0;
    test_watchers(sequential, index);
}

static uint32_t select_among(struct sequential *sequential, const uint32_t *priorities, size_t count) {
    for (size_t i = 0; i < count; i++)
        sequential->candidates[i] = sequential->spec->by_priority[priorities[i]];
    return priorities[pdevs__sequential_choose(sequential, PDEVS_NO_INDEX, count)];
}

/* All clocks restart before any time advance is taken, since that may read them. */
static void finish_transition(struct multidevs_composite *self, uint32_t actor, pdevs_event_kind kind) {
    struct sequential *sequential = &self->sequential;
    const uint32_t *touched = self->touched.items;
    size_t count = self->touched.count;
    member_leave(sequential);
    pdevs__sequential_record(sequential, actor, kind);
    for (size_t i = 0; i < count; i++) {
        struct member_clock *clock = &sequential->clocks[touched[i]];
        if (clock->mark == RESTARTED) clock->last = sequential->composite.run->now;
        clock->mark = UNTOUCHED;
        if (touched[i] != actor) pdevs__sequential_record(sequential, touched[i], PDEVS_EVENT_REACTION);
    }
    self->touched.count = 0;
    for (size_t i = 0; i < count; i++) pdevs__sequential_schedule(sequential, touched[i], STAGE_TIME_ADVANCE);
    for (size_t i = 0; i < count; i++) test_watchers(sequential, touched[i]);
    audit_loans(self);
}

static void internal(struct sequential *sequential, uint32_t index) {
    struct multidevs_composite *self = (struct multidevs_composite *)sequential;
    const pdevs_atomic_def *def = behaviour(sequential, index);
    void *state = touch(self, index, RESTARTED);
    pdevs_context *context = member_enter(sequential, index, STAGE_TRANSITION, def->user);
    if (def->internal) def->internal(context, state);
    finish_transition(self, index, PDEVS_EVENT_INTERNAL);
}

static void external(struct sequential *sequential, const pdevs_message *message) {
    struct multidevs_composite *self = (struct multidevs_composite *)sequential;
    const id_vector *listeners = &multi_of(sequential)->listeners;
    for (size_t i = 0; i < listeners->count; i++) {
        uint32_t index = listeners->items[i];
        const struct component_type *type = type_at(sequential, index);
        pdevs_context *context = member_enter(sequential, index, STAGE_TRANSITION, type->def.user);
        type->external(context, lend(self, index), context->time - sequential->clocks[index].last, message);
        finish_transition(self, index, PDEVS_EVENT_EXTERNAL);
    }
}

const struct event_rules pdevs__multidevs_rules = {
    .composite_size = sizeof(struct multidevs_composite),
    .prepare = prepare,
    .release = release,
    .behaviour = behaviour,
    .enabled = enabled,
    .written = written,
    .select = select_among,
    .emit = pdevs__emit_from_composite,
    .internal = internal,
    .external = external,
};

/* NULL, with a fault, in a callback of any other formalism. */
static struct multidevs_composite *caller_of(pdevs_context *context) {
    struct call *call = call_of(context);
    if (LIKELY(type_of(call->worker->run->model, context->node)->formalism == &pdevs__multidevs_formalism))
        return (struct multidevs_composite *)sequential_of(call);
    pdevs__call_fail(call, PDEVS_ERROR_MODEL, "it made a call that is only for multiDEVS components");
    return NULL;
}

static bool exists(struct sequential *sequential, uint64_t component) {
    size_t count = sequential->spec->members.count;
    if (LIKELY(component < count)) return true;
    pdevs__call_fail(&sequential->call, PDEVS_ERROR_MODEL,
                     "it asked for component %llu, but there are only %zu", (unsigned long long)component,
                     count);
    return false;
}

static bool is_related(const struct multidevs *multi, uint64_t caller, uint64_t other, uint32_t needs) {
    size_t low = relations_begin(multi, caller), high = multi->components.items[caller].relations_end;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        uint32_t relation = multi->relations.items[middle];
        if (relation >> 1 == other) return (relation & needs) == needs;
        if (relation >> 1 < other) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return caller == other;
}

/* Select belongs to no component, and may read them all. */
static bool may_reach(struct sequential *sequential, uint64_t component, uint32_t needs) {
    struct call *call = &sequential->call;
    uint64_t caller = call->context.index;
    if (!exists(sequential, component)) return false;
    if (LIKELY(caller == PDEVS_NO_INDEX || is_related(multi_of(sequential), caller, component, needs)))
        return true;
    pdevs__call_fail(
        call, PDEVS_ERROR_MODEL,
        needs ? "it wrote %s, which is not its influencee" : "it read %s, which is not its influencer",
        pdevs__path(sequential->composite.run->model, sequential->composite.node, component).text);
    return false;
}

const struct component_type *pdevs__multidevs_type(pdevs_context *context, uint64_t component) {
    struct multidevs_composite *self = caller_of(context);
    return self && exists(&self->sequential, component) ? type_at(&self->sequential, component) : NULL;
}

const void *pdevs_multidevs_read(pdevs_context *context, uint64_t component) {
    struct multidevs_composite *self = caller_of(context);
    if (!self) return NULL;
    return may_reach(&self->sequential, component, 0) ? lend(self, (uint32_t)component) : self->spare;
}

double pdevs_multidevs_elapsed(pdevs_context *context, uint64_t component) {
    struct multidevs_composite *self = caller_of(context);
    if (!self || !may_reach(&self->sequential, component, 0)) return 0;
    return context->time - self->sequential.clocks[component].last;
}

static void *open_state(pdevs_context *context, uint64_t component, enum write_mark mark) {
    struct multidevs_composite *self = caller_of(context);
    if (!self) return NULL;
    if (call_of(context)->stage != STAGE_TRANSITION) {
        pdevs__call_fail(call_of(context), PDEVS_ERROR_MODEL, "only a transition may write a state");
        return self->spare;
    }
    return may_reach(&self->sequential, component, RELATION_WRITES) ? touch(self, (uint32_t)component, mark)
                                                                    : self->spare;
}

void *pdevs_multidevs_write(pdevs_context *context, uint64_t component) {
    return open_state(context, component, WRITTEN);
}

void *pdevs_multidevs_restart(pdevs_context *context, uint64_t component) {
    return open_state(context, component, RESTARTED);
}

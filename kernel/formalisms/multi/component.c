#include "formalisms/multi/component.h"

#include <math.h>

struct state_loan {
    struct state_loan *next;
    uint64_t index;
    const void *original, *copy;
};

static struct component_call *call_of_self(pdevs_component *self) {
    return (struct component_call *)((char *)self - offsetof(struct component_call, self));
}

void pdevs__component_call_free(struct component_call *call, const pdevs_allocator *memory) {
    pdevs__arena_free(memory, &call->loan_data);
}

void pdevs__component_begin(struct component_call *call, struct worker *worker, enum stage stage,
                            const struct multi_spec *spec, const struct component_ops *ops) {
    call_begin(&call->call, worker, stage);
    if (stage == STAGE_OUTPUT) call->call.emit = pdevs__emit_from_composite;
    call->call.context.node = spec->node;
    call->self.direct_count = 0;
    call->self.room_size = SIZE_MAX;
    call->spec = spec;
    call->ops = ops;
}

void pdevs__component_aim(struct component_call *call, uint64_t index) {
    call->def = def_of(call->spec, index);
    call->call.context.index = index;
    call->call.context.user = call->def->user;
    call->call.draws = 0;
    call->self.influencer_count = slot_count(call->spec, index, INFLUENCERS);
    call->self.influencee_count = slot_count(call->spec, index, INFLUENCEES);
}

static bool is_checked(const struct component_call *call) {
    return call->call.worker->run->options.checked;
}

static struct path path_of(const struct component_call *call, uint64_t index) {
    if (index == PDEVS_NO_INDEX) return (struct path){"the border"};
    return pdevs__path(call->call.worker->run->model, call->spec->node, index);
}

/* The state, or in the checked mode a copy of it. */
static const void *lend(struct component_call *call, uint64_t index, const void *state) {
    if (LIKELY(!is_checked(call))) return state;
    const pdevs_allocator *memory = call->call.worker->run->memory;
    struct state_loan *loan = arena_take(memory, &call->loan_data, sizeof *loan);
    const void *copy = arena_copy(memory, &call->loan_data, state, def_of(call->spec, index)->state_size);
    if (!loan || !copy) {
        pdevs__fault_memory(call->call.worker);
        return state;
    }
    *loan = (struct state_loan){call->loans, index, state, copy};
    call->loans = loan;
    return copy;
}

static void take_back(struct component_call *call, const char *callback) {
    if (LIKELY(!call->loans)) return;
    for (const struct state_loan *loan = call->loans; loan; loan = loan->next) {
        if (!memcmp(loan->copy, loan->original, def_of(call->spec, loan->index)->state_size)) continue;
        pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL,
                         "its %s wrote the state of %s, which it may only read", callback,
                         path_of(call, loan->index).text);
        break;
    }
    call->loans = NULL;
    arena_reset(&call->loan_data);
}

static const void *lend_own(struct component_call *call, const void *state) {
    return lend(call, call->call.context.index, state);
}

void pdevs__component_output(struct component_call *call, const void *state) {
    if (!call->def->output) return;
    call->def->output(&call->call.context, lend_own(call, state), &call->self);
    take_back(call, "output function");
}

pdevs_event_kind pdevs__component_transition(struct component_call *call, const void *state, bool imminent,
                                             double elapsed, pdevs_bag input) {
    const pdevs_component_def *def = call->def;
    pdevs_context *context = &call->call.context;
    bool hears = input.count && takes_input(def);
    state = lend_own(call, state);
    if (imminent && hears && def->confluent) {
        def->confluent(context, state, &call->self, input);
    } else {
        if (imminent && def->internal) def->internal(context, state, &call->self);
        if (hears && def->external) def->external(context, state, &call->self, imminent ? 0 : elapsed, input);
    }
    take_back(call, "transition");
    return !imminent ? PDEVS_EVENT_EXTERNAL : hears ? PDEVS_EVENT_CONFLUENT : PDEVS_EVENT_INTERNAL;
}

void pdevs__component_react(struct component_call *call, void *state, double elapsed,
                            pdevs_proposals proposals) {
    if (call->def->reaction) {
        call->def->reaction(&call->call.context, state, elapsed, proposals);
    } else {
        copy_small(state, proposals.items[proposals.count - 1].data, call->def->state_size);
    }
}

double pdevs__component_time_advance(struct component_call *call, const void *state) {
    if (!call->def->time_advance) return INFINITY;
    double advance = call->def->time_advance(&call->call.context, lend_own(call, state), &call->self);
    take_back(call, "time advance");
    return advance;
}

static COLD void refuse_slot(struct component_call *call, enum relation relation, size_t slot) {
    pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL, "it used slot %zu of its %s, but has %zu", slot,
                     relation == INFLUENCERS ? "influencers" : "influencees",
                     slot_count(call->spec, call->call.context.index, relation));
}

static ALWAYS_INLINE bool has_slot(struct component_call *call, enum relation relation, size_t slot) {
    size_t count = relation == INFLUENCERS ? call->self.influencer_count : call->self.influencee_count;
    if (LIKELY(slot < count || slot == PDEVS_SELF)) return true;
    refuse_slot(call, relation, slot);
    return false;
}

static uint64_t index_in(const struct component_call *call, enum relation relation, size_t slot) {
    uint64_t own = call->call.context.index;
    return slot == PDEVS_SELF ? own : pdevs__multi_spec_slot(call->spec, own, relation, slot);
}

static ALWAYS_INLINE bool may_read_others(struct component_call *call) {
    enum stage stage = call->call.stage;
    if (stage == STAGE_OUTPUT || stage == STAGE_TRANSITION || call->def->time_advance_reads_influencers)
        return true;
    pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL,
                     "its time advance read an influencer, but time_advance_reads_influencers is not set");
    return false;
}

static ALWAYS_INLINE bool may_read_slot(struct component_call *call, size_t slot) {
    return slot == PDEVS_SELF || (has_slot(call, INFLUENCERS, slot) && may_read_others(call));
}

static const void *state_at(struct component_call *call, uint64_t index) {
    bool outside = index == PDEVS_NO_INDEX;
    return lend(call, index, outside ? call->spec->grid->border_state : call->ops->state(call, index));
}

const void *pdevs_influencer_call(pdevs_component *self, size_t slot) {
    struct component_call *call = call_of_self(self);
    if (!may_read_slot(call, slot)) return call->spec->zeros;
    if (call->ops->state_in_slot && slot != PDEVS_SELF && !is_checked(call))
        return call->ops->state_in_slot(call, slot);
    return state_at(call, index_in(call, INFLUENCERS, slot));
}

double pdevs_influencer_elapsed(pdevs_component *self, size_t slot) {
    struct component_call *call = call_of_self(self);
    if (!may_read_slot(call, slot)) return 0;
    uint64_t index = index_in(call, INFLUENCERS, slot);
    return index == PDEVS_NO_INDEX ? call->call.context.time : call->ops->elapsed(call, index);
}

uint64_t pdevs_influencer_index(pdevs_component *self, size_t slot) {
    struct component_call *call = call_of_self(self);
    return has_slot(call, INFLUENCERS, slot) ? index_in(call, INFLUENCERS, slot) : PDEVS_NO_INDEX;
}

uint64_t pdevs_influencee_index(pdevs_component *self, size_t slot) {
    struct component_call *call = call_of_self(self);
    return has_slot(call, INFLUENCEES, slot) ? index_in(call, INFLUENCEES, slot) : PDEVS_NO_INDEX;
}

static bool relates(struct component_call *call, enum relation relation, uint64_t index) {
    if (pdevs__multi_spec_relates(call->spec, call->call.context.index, relation, index)) return true;
    const char *verb = relation == INFLUENCERS ? "read" : "proposed to";
    if (index < call->spec->count) {
        pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL, "it %s %s, which is not its %s", verb,
                         path_of(call, index).text, relation == INFLUENCERS ? "influencer" : "influencee");
    } else {
        pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL, "it %s component %llu, which does not exist", verb,
                         (unsigned long long)index);
    }
    return false;
}

const void *pdevs_influencer_at(pdevs_component *self, uint64_t index) {
    struct component_call *call = call_of_self(self);
    bool allowed =
        index == call->call.context.index || (relates(call, INFLUENCERS, index) && may_read_others(call));
    return allowed ? state_at(call, index) : call->spec->zeros;
}

static COLD void refuse_proposal(struct component_call *call, size_t size, size_t expected) {
    if (call->call.stage != STAGE_TRANSITION) {
        pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL, "it proposed outside a transition");
    } else if (size != expected) {
        pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL,
                         "it proposed %zu bytes to a component whose proposals have %zu", size, expected);
    } else {
        pdevs__call_fail(&call->call, PDEVS_ERROR_MODEL, "it proposed NULL");
    }
}

static ALWAYS_INLINE bool is_proposal(const struct component_call *call, const pdevs_component_def *receiver,
                                      const void *data, size_t size) {
    return call->call.stage == STAGE_TRANSITION && size == receiver->proposal_size && (data || !size);
}

static ALWAYS_INLINE bool may_propose(struct component_call *call, const pdevs_component_def *receiver,
                                      const void *data, size_t size) {
    if (LIKELY(is_proposal(call, receiver, data, size))) return true;
    refuse_proposal(call, size, receiver->proposal_size);
    return false;
}

static NOINLINE void propose_by_index(struct component_call *call, size_t slot, const void *data,
                                      size_t size) {
    if (!has_slot(call, INFLUENCEES, slot)) return;
    uint64_t index = index_in(call, INFLUENCEES, slot);
    if (may_propose(call, def_of(call->spec, index), data, size) && index != PDEVS_NO_INDEX)
        call->ops->propose(call, index, data, size);
}

void pdevs_propose_call(pdevs_component *self, size_t slot, const void *data, size_t size) {
    struct component_call *call = call_of_self(self);
    if (LIKELY(call->ops->propose_to_slot && slot < self->influencee_count &&
               is_proposal(call, call->def, data, size))) {
        call->ops->propose_to_slot(call, slot, data, size);
    } else {
        propose_by_index(call, slot, data, size);
    }
}

void pdevs_propose_to(pdevs_component *self, uint64_t index, const void *data, size_t size) {
    struct component_call *call = call_of_self(self);
    if (relates(call, INFLUENCEES, index) && may_propose(call, def_of(call->spec, index), data, size))
        call->ops->propose(call, index, data, size);
}

void pdevs_cell_position(pdevs_context *context, uint64_t position[3]) {
    const struct type *type = type_of(call_of(context)->worker->run->model, context->node);
    cell_position(type->extent, context->index == PDEVS_NO_INDEX ? 0 : context->index, position);
}

static const void *default_state_of(struct component_call *call, uint64_t index) {
    (void)index;
    return call->spec->grid->default_state;
}

static double no_elapsed_time(struct component_call *call, uint64_t index) {
    (void)call, (void)index;
    return 0;
}

bool pdevs__cells_are_restless(struct worker *worker, const struct multi_spec *spec) {
    static const struct component_ops default_ops = {.state = default_state_of, .elapsed = no_elapsed_time};
    if (spec->restless) return true;
    struct grid grid = *spec->grid;
    grid.border_state = grid.default_state;
    struct multi_spec all_default = *spec;
    all_default.grid = &grid;
    /* Every rank makes the trial, so it must not count. */
    struct counts counts = worker->counts;
    struct component_call call = {0};
    pdevs__component_begin(&call, worker, STAGE_START, &all_default, &default_ops);
    pdevs__component_aim(&call, 0);
    double advance = pdevs__component_time_advance(&call, grid.default_state);
    pdevs__component_call_free(&call, worker->run->memory);
    worker->counts = counts;
    return advance != INFINITY;
}

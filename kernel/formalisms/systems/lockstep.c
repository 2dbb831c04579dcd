#include "formalisms/systems/lockstep.h"

#include "formalisms/multi/spec.h"
#include "formalisms/systems/ticks.h"
#include "run/call.h"

#include <pdevs/multi.h>

#include <inttypes.h>

/* It follows the modeller's part of a component's state, and is part of the checkpoint format. */
struct lockstep_progress {
    uint64_t ticks : 56, stage : 8;
};

static size_t progress_offset(const struct lockstep *lockstep) {
    return round_up(lockstep->state_size, 8);
}

static size_t whole_size(const struct lockstep *lockstep) {
    return round_up(progress_offset(lockstep) + sizeof(struct lockstep_progress),
                    alignment_for(lockstep->state_size));
}

static struct lockstep_progress *progress_of(const struct lockstep *lockstep, const void *state) {
    return (void *)((const char *)state + progress_offset(lockstep));
}

static bool stage_is_due(const pdevs_context *context, const void *state) {
    const struct lockstep *lockstep = context->user;
    return tick_is_due(progress_of(lockstep, state)->ticks + 1U, lockstep->step, context->time);
}

static double time_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    const struct lockstep *lockstep = context->user;
    return call_due_at(context, tick_time(progress_of(lockstep, state)->ticks + 1U, lockstep->step));
}

/* Takes its memory from the worker's scratch. `self` is NULL if the influencers are not needed. */
static ALWAYS_INLINE bool begin(struct move *move, pdevs_context *context, const void *state,
                                pdevs_component *self) {
    const struct lockstep *lockstep = context->user;
    struct worker *worker = call_of(context)->worker;
    size_t count = self ? self->influencer_count : 0;
    size_t size = whole_size(lockstep);
    if (!VECTOR_RESERVE(worker->run->memory, &worker->scratch, size + count * sizeof(void *))) {
        pdevs__fault_memory(worker);
        return false;
    }
    const void **influencers = (const void **)(void *)(worker->scratch.items + size);
    for (size_t i = 0; i < count; i++) influencers[i] = pdevs_influencer(self, i);
    struct lockstep_progress progress = *progress_of(lockstep, state);
    /* The stage is an index, and may come from a damaged file. */
    uint32_t stage = progress.stage < lockstep->stages ? progress.stage : 0;
    *move = (struct move){context, lockstep, state, NULL, influencers, count, progress.ticks, stage};
    context->user = lockstep->user;
    return true;
}

static void output(pdevs_context *context, const void *state, pdevs_component *self) {
    struct move move;
    if (!stage_is_due(context, state) || progress_of(context->user, state)->stage) return;
    if (!begin(&move, context, state, self)) return;
    move.lockstep->output(&move);
    context->user = (void *)move.lockstep;
}

static void hear(const struct move *move, pdevs_bag input) {
    for (size_t i = 0; i < input.count; i++) move->lockstep->external(move, &input.messages[i]);
}

static ALWAYS_INLINE void transition(pdevs_context *context, const void *state, pdevs_component *self,
                                     pdevs_bag input, bool due) {
    struct move move;
    if (!begin(&move, context, state, due ? self : NULL)) return;
    const struct lockstep *lockstep = move.lockstep;
    move.next = memcpy(call_of(context)->worker->scratch.items, state, whole_size(lockstep));
    if (lockstep->input_first) hear(&move, input);
    if (due) {
        lockstep->advance(&move);
        move.stage = move.stage + 1 < lockstep->stages ? move.stage + 1 : 0;
        move.ticks += move.stage == 0;
        *progress_of(lockstep, move.next) = (struct lockstep_progress){move.ticks, move.stage};
    }
    if (!lockstep->input_first) hear(&move, input);
    context->user = (void *)lockstep;
    pdevs_propose(self, PDEVS_SELF, move.next, whole_size(lockstep));
}

static void internal(pdevs_context *context, const void *state, pdevs_component *self) {
    transition(context, state, self, (pdevs_bag){NULL, 0}, stage_is_due(context, state));
}

static void external(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                     pdevs_bag input) {
    (void)elapsed;
    transition(context, state, self, input, false);
}

static void confluent(pdevs_context *context, const void *state, pdevs_component *self, pdevs_bag input) {
    transition(context, state, self, input, stage_is_due(context, state));
}

static pdevs_status check_graph(pdevs_model *model, const char *name, pdevs_graph graph) {
    if (!graph.first || (graph.first[graph.count] && !graph.influencers))
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s: its graph lacks an array", name);
    for (uint64_t i = 0; i < graph.count; i++)
        if (graph.first[i] > graph.first[i + 1])
            return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                                     "%s: the influencers of component %" PRIu64 " end before they start",
                                     name, i);
    for (uint64_t i = 0; i < graph.count; i++)
        for (uint64_t at = graph.first[i]; at < graph.first[i + 1]; at++)
            if (graph.influencers[at] >= graph.count)
                return pdevs__model_fail(model, PDEVS_ERROR_MODEL,
                                         "%s: component %" PRIu64 " reads %" PRIu64
                                         ", but there are %" PRIu64,
                                         name, i, graph.influencers[at], graph.count);
    return PDEVS_OK;
}

static pdevs_status define(pdevs_model *model, const struct lockstep *lockstep, pdevs_type *type) {
    if (lockstep->state_size == 0 || lockstep->state_size >= MAX_ITEM_SIZE)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                                 "%s: a state must have at least 1 byte and under %zu", lockstep->name,
                                 MAX_ITEM_SIZE);
    pdevs_component_def def = {
        .struct_size = sizeof def,
        .name = lockstep->name,
        .state_size = whole_size(lockstep),
        .time_advance = time_advance,
        .output = lockstep->output ? output : NULL,
        .internal = internal,
        .external = lockstep->external ? external : NULL,
        .confluent = lockstep->external ? confluent : NULL,
        .user = pdevs__model_keep(model, lockstep, sizeof *lockstep),
    };
    return pdevs_define_component(model, &def, type);
}

pdevs_status pdevs__lockstep_add(pdevs_model *model, pdevs_id parent, const char *name,
                                 const struct lockstep *lockstep, pdevs_graph graph, const void *initial,
                                 pdevs_id *id) {
    pdevs_multi_def multi = {sizeof multi, lockstep->inputs, lockstep->outputs};
    pdevs_type type = 0;
    pdevs_id node = PDEVS_NONE;
    if (check_graph(model, lockstep->name, graph) || define(model, lockstep, &type) ||
        pdevs_add_multi(model, parent, name, &multi, &node))
        return pdevs_model_status(model);
    struct multi_spec *spec = type_of(model, node)->spec;
    spec->layered = graph.count;
    spec->visible_size = lockstep->state_size;
    if (pdevs__model_add_trait(model, (struct trait){node, TRAIT_STATE_SIZE, lockstep->state_size}))
        return pdevs_model_status(model);
    void *state = pdevs__alloc(&model->memory, 1, whole_size(lockstep));
    pdevs_status status = state ? PDEVS_OK : pdevs__model_out_of_memory(model);
    for (uint64_t i = 0; state && !status && i < graph.count; i++) {
        if (initial)
            memcpy(state, (const char *)initial + i * lockstep->initial_size, lockstep->initial_size);
        size_t count = graph.first[i + 1] - graph.first[i];
        pdevs_member_def member = {.struct_size = sizeof member,
                                   .state = state,
                                   .influencers = count ? graph.influencers + graph.first[i] : NULL,
                                   .influencer_count = count};
        status = pdevs_multi_add(model, node, type, &member, NULL);
    }
    pdevs__free(&model->memory, state);
    if (id && !status) *id = node;
    return status;
}

#include "formalisms/systems/resultant.h"

#include "formalisms/systems/ticks.h"

#include <pdevs/revised.h>

#include <inttypes.h>
#include <stdio.h>

/* The atomic's state is the system's, then the inputs that it holds, then this. That layout is part of
 * the checkpoint format. */
struct resultant_progress {
    uint64_t ticks;     /* that are done */
    double reached;     /* the time that the state belongs to */
    uint64_t announced; /* continuous time: the ticks whose outputs were sent, that at time 0 included */
};

static size_t held_offset(const struct system *system) {
    return round_up(system->state_size, 16);
}

static size_t progress_offset(const struct system *system) {
    return round_up(held_offset(system) + system->input_size, 8);
}

static const struct resultant_progress *progress_of(const struct system *system, const void *state) {
    return (const void *)((const char *)state + progress_offset(system));
}

/* A continuous state is known only after its tick, so its outputs take one more step of that instant. */
static bool must_announce(const struct system *system, const void *state) {
    const struct resultant_progress *progress = progress_of(system, state);
    return system->continuous && system->outputs.count && progress->announced == progress->ticks;
}

static bool at_tick(const pdevs_context *context, const void *state) {
    const struct resultant *resultant = context->user;
    return tick_is_due(progress_of(resultant->system, state)->ticks + 1, resultant->step, context->time);
}

static void hold(const struct system *system, unsigned char *inputs, pdevs_bag bag) {
    for (size_t i = 0; i < bag.count; i++) {
        const struct signal *signal = &system->signals[bag.messages[i].port];
        copy_small(inputs + signal->offset, bag.messages[i].data, signal->size);
    }
}

/* Elements get a copy of the call, since they change its context and may not emit. */
static bool begin(struct evaluation *evaluation, struct call *copy, pdevs_context *context,
                  const void *state) {
    const struct resultant *resultant = context->user;
    const struct system *system = resultant->system;
    *copy = *call_of(context);
    copy->emit = pdevs__emit_refused;
    copy->send = pdevs__send_refused;
    byte_vector *scratch = &copy->worker->scratch;
    size_t size = system->value_size + system->argument_size + resultant->work_size;
    if (!VECTOR_RESERVE(copy->worker->run->memory, scratch, size + 1)) {
        pdevs__fault_memory(copy->worker);
        return false;
    }
    unsigned char *arguments = scratch->items + system->value_size;
    *evaluation = (struct evaluation){copy,           resultant, system,
                                      scratch->items, arguments, arguments + system->argument_size};
    memcpy(evaluation->values, (const char *)state + held_offset(system), system->input_size);
    return true;
}

void pdevs__name_element(struct evaluation *evaluation) {
    struct fault *fault = &evaluation->call->worker->fault;
    if (fault->index != evaluation->call->context.index) return;
    size_t length = strlen(fault->error.message);
    (void)snprintf(fault->error.message + length, sizeof fault->error.message - length, " (in part %s)",
                   pdevs__element_path(evaluation->system, (uint32_t)fault->index).text);
}

bool pdevs__evaluate_outputs(struct evaluation *evaluation, const void *state, uint32_t count) {
    const struct system *system = evaluation->system;
    unsigned char *values = evaluation->values;
    memset(values + system->input_size, 0, system->value_size - system->input_size);
    /* Output functions run for the atomic's output and again for its transition, and must draw alike. */
    enum stage stage = evaluation->call->stage;
    evaluation->call->stage = STAGE_OUTPUT;
    for (uint32_t i = 0; i < count; i++) {
        const struct element *element = &system->elements[system->order[i]];
        if (!element->basic) {
            const struct signal *from = element_source(system, element, 0);
            copy_small(values + system->signals[element->first_signal].offset, values + from->offset,
                       from->size);
        } else if (element->basic->outputs.count) {
            evaluation->resultant->output(evaluation, element, (const char *)state + element->state);
            if (!element_end(evaluation)) return false;
        }
    }
    evaluation->call->stage = stage;
    return true;
}

static double time_advance(pdevs_context *context, const void *state) {
    const struct resultant *resultant = context->user;
    if (must_announce(resultant->system, state)) return 0;
    return call_due_at(context, tick_time(progress_of(resultant->system, state)->ticks + 1, resultant->step));
}

static void output(pdevs_context *context, const void *state, pdevs_bag input) {
    const struct system *system = ((const struct resultant *)context->user)->system;
    if (!(system->continuous ? must_announce(system, state)
                             : system->outputs.count && at_tick(context, state)))
        return;
    struct call copy;
    struct evaluation evaluation;
    if (!begin(&evaluation, &copy, context, state)) return;
    hold(system, evaluation.values, input);
    if (!pdevs__evaluate_outputs(&evaluation, state, system->result_elements)) return;
    for (pdevs_port port = 0; port < system->outputs.count; port++)
        pdevs_emit(context, port, evaluation.values + system->signals[system->results[port]].offset);
}

static void advance(pdevs_context *context, void *state, bool tick) {
    struct call copy;
    struct evaluation evaluation;
    if (!begin(&evaluation, &copy, context, state)) return;
    const struct resultant *resultant = evaluation.resultant;
    struct resultant_progress *progress = (struct resultant_progress *)progress_of(evaluation.system, state);
    bool whole = tick && progress->reached == tick_time(progress->ticks, resultant->step);
    double length = whole ? resultant->step : context->time - progress->reached;
    if (length > 0) resultant->advance(&evaluation, state, progress->reached, length);
    progress->reached = context->time;
    progress->ticks += tick;
}

/* A discrete tick takes the inputs of its own step. A continuous state first catches up under the old. */
static void transition(pdevs_context *context, void *state, pdevs_bag input, bool imminent) {
    const struct system *system = ((const struct resultant *)context->user)->system;
    bool tick = imminent && at_tick(context, state);
    if (must_announce(system, state)) {
        ((struct resultant_progress *)progress_of(system, state))->announced += imminent;
    } else if (system->continuous && (tick || input.count)) {
        advance(context, state, tick);
    }
    hold(system, (unsigned char *)state + held_offset(system), input);
    if (!system->continuous && tick) advance(context, state, true);
}

static void moore_output(pdevs_context *context, const void *state) {
    output(context, state, (pdevs_bag){NULL, 0});
}

static void moore_internal(pdevs_context *context, void *state) {
    transition(context, state, (pdevs_bag){NULL, 0}, true);
}

static void moore_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    transition(context, state, input, false);
}

static void moore_confluent(pdevs_context *context, void *state, pdevs_bag input) {
    transition(context, state, input, true);
}

static void mealy_output(pdevs_context *context, const void *state, void *scratch,
                         const pdevs_revised_event *event) {
    (void)scratch;
    if (event->imminent) output(context, state, event->input);
}

static void mealy_transition(pdevs_context *context, void *state, const void *scratch,
                             const pdevs_revised_event *event) {
    (void)scratch;
    transition(context, state, event->input, event->imminent);
}

static pdevs_status define(pdevs_model *model, struct resultant *resultant, size_t size, pdevs_type *type) {
    const struct system *system = resultant->system;
    if (system->mealy) {
        pdevs_revised_def def = {
            sizeof def,   system->name,     size, 0,        system->inputs, system->outputs, time_advance,
            mealy_output, mealy_transition, 0,    resultant};
        return pdevs_define_revised(model, &def, type);
    }
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = system->name,
                            .state_size = size,
                            .inputs = system->inputs,
                            .outputs = system->outputs,
                            .time_advance = time_advance,
                            .output = moore_output,
                            .internal = moore_internal,
                            .external = moore_external,
                            .confluent = moore_confluent,
                            .user = resultant};
    return pdevs_define_atomic(model, &def, type);
}

static void identify(pdevs_model *model, const struct system *system) {
    struct hash hash;
    pdevs__hash_start(&hash);
    for (uint32_t i = 0; i < system->element_count; i++) {
        const struct system *basic = system->elements[i].basic;
        pdevs__hash_text(&hash, basic ? basic->name : NULL);
        pdevs__hash_word(&hash, basic ? basic->state_size : 0);
    }
    pdevs__hash_add(&hash, system->sources, system->source_count * sizeof(uint32_t));
    pdevs__hash_add(&hash, system->results, system->outputs.count * sizeof(uint32_t));
    uint64_t value = pdevs__hash_value(&hash);
    pdevs_model_identify(model, &value, sizeof value);
}

const struct system *pdevs__resultant_system(pdevs_model *model, pdevs_system number, bool continuous) {
    if (pdevs__model_editable(model)) return NULL;
    const struct system *system = pdevs__system_find(model, number);
    if (system && system->continuous == continuous) return system;
    if (system) {
        pdevs__model_fail(model, PDEVS_ERROR_MODEL, "%s is not a system of %s time", system->name,
                          continuous ? "continuous" : "discrete");
    } else {
        pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "there is no system %" PRIu32, number);
    }
    return NULL;
}

pdevs_status pdevs__resultant_add(pdevs_model *model, pdevs_id parent, const char *name,
                                  const struct resultant *resultant, pdevs_id *id) {
    const struct system *system = resultant->system;
    size_t size = round_up(progress_offset(system) + sizeof(struct resultant_progress), 16);
    struct resultant *kept = pdevs__model_keep(model, resultant, sizeof *resultant);
    pdevs_type type = PDEVS_NONE;
    if (!kept || tick_declare(model, system->name, resultant->step) || define(model, kept, size, &type))
        return pdevs_model_status(model);
    model->types.items[type].private_size = size - system->state_size;
    identify(model, system);
    void *state = pdevs__alloc(&model->memory, 1, size);
    if (!state) return pdevs__model_out_of_memory(model);
    memcpy(state, system->initial, system->state_size);
    pdevs_id node = PDEVS_NONE;
    pdevs_status status = pdevs_add_atomic(model, parent, name, type, state, &node);
    pdevs__free(&model->memory, state);
    if (id) *id = node;
    return status ? status : pdevs__system_place(model, system, node);
}

/* The world views: multiDEVS components whose callbacks follow a control state, or have a condition. */
#include "formalisms/classic/multidevs.h"

/* What the points and conditions of a pdevs_control stand for. */
struct program {
    pdevs_routine_fn *const *routines;
    size_t routine_count;
    pdevs_routine_fn *body; /* of a process, in place of the routines */
    pdevs_condition_fn *const *conditions;
    size_t condition_count;
};

static const struct program *own_program(pdevs_context *context) {
    return pdevs__multidevs_type(context, context->index)->program;
}

static double control_delay(pdevs_context *context, const void *state) {
    (void)context;
    return ((const pdevs_control *)state)->delay;
}

static void follow_control(pdevs_context *context, void *state) {
    const struct program *program = own_program(context);
    pdevs_control *control = state;
    control->delay = INFINITY;
    control->condition = 0;
    if (program->body) {
        program->body(context, state);
    } else if (control->point < program->routine_count) {
        program->routines[control->point](context, state);
    } else {
        pdevs__call_fail(call_of(context), PDEVS_ERROR_MODEL, "event %u is due, but it has only %zu routines",
                         control->point, program->routine_count);
    }
}

static bool has_condition(pdevs_context *context, const struct program *program, uint32_t condition) {
    if (condition < program->condition_count) return true;
    pdevs__call_fail(call_of(context), PDEVS_ERROR_MODEL, "it waits for condition %u, but has only %zu",
                     condition, program->condition_count);
    return false;
}

static bool awaited_condition_holds(pdevs_context *context, const void *state) {
    uint32_t awaited = ((const pdevs_control *)state)->condition;
    if (!awaited) return true;
    const struct program *program = own_program(context);
    return has_condition(context, program, awaited - 1) && program->conditions[awaited - 1](context, state);
}

static double always_due(pdevs_context *context, const void *state) {
    (void)context;
    (void)state;
    return 0;
}

static pdevs_status refuse(pdevs_model *model, const char *name, const char *problem) {
    return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s %s", name ? name : "an unnamed type", problem);
}

static pdevs_status define_controlled(pdevs_model *model, struct component_type *described,
                                      struct program *program, pdevs_type *type) {
    if (described->def.state_size < sizeof(pdevs_control))
        return refuse(model, described->def.name, "needs a state that starts with a pdevs_control");
    program->routines = pdevs__model_keep(model, (const void *)program->routines,
                                          program->routine_count * sizeof *program->routines);
    program->conditions = pdevs__model_keep(model, (const void *)program->conditions,
                                            program->condition_count * sizeof *program->conditions);
    described->program = pdevs__model_keep(model, program, sizeof *program);
    described->def.time_advance = control_delay;
    described->def.internal = follow_control;
    pdevs_status status = pdevs_model_status(model);
    return status ? status : pdevs__multidevs_define(model, described, type);
}

/* The members that the three definitions share. */
#define COMPONENT_TYPE(view)                                                                                 \
    {                                                                                                        \
        .def = {.name = (view).name,                                                                         \
                .state_size = (view).state_size,                                                             \
                .output = (view).output,                                                                     \
                .user = (view).user},                                                                        \
        .external = (view).external                                                                          \
    }

pdevs_status pdevs_define_events(pdevs_model *model, const pdevs_events_def *def, pdevs_type *type) {
    if (type) *type = PDEVS_NONE;
    pdevs_events_def ours;
    pdevs_status status = pdevs__model_read_def(model, "events", &ours, sizeof ours, def);
    if (status) return status;
    for (size_t i = 0; i < ours.routine_count; i++)
        if (!ours.routines || !ours.routines[i])
            return refuse(model, ours.name, "has a routine that is NULL");
    struct component_type described = COMPONENT_TYPE(ours);
    struct program program = {.routines = ours.routines, .routine_count = ours.routine_count};
    return define_controlled(model, &described, &program, type);
}

pdevs_status pdevs_define_activity(pdevs_model *model, const pdevs_activity_def *def, pdevs_type *type) {
    if (type) *type = PDEVS_NONE;
    pdevs_activity_def ours;
    pdevs_status status = pdevs__model_read_def(model, "activity", &ours, sizeof ours, def);
    if (status) return status;
    struct component_type described = COMPONENT_TYPE(ours);
    described.def.time_advance = ours.time_advance ? ours.time_advance : always_due;
    described.def.internal = ours.action;
    described.condition = ours.condition;
    return pdevs__multidevs_define(model, &described, type);
}

pdevs_status pdevs_define_process(pdevs_model *model, const pdevs_process_def *def, pdevs_type *type) {
    if (type) *type = PDEVS_NONE;
    pdevs_process_def ours;
    pdevs_status status = pdevs__model_read_def(model, "process", &ours, sizeof ours, def);
    if (status) return status;
    if (!ours.body) return refuse(model, ours.name, "needs a body");
    for (size_t i = 0; i < ours.condition_count; i++)
        if (!ours.conditions || !ours.conditions[i])
            return refuse(model, ours.name, "has a condition that is NULL");
    struct component_type described = COMPONENT_TYPE(ours);
    described.condition = awaited_condition_holds;
    struct program program = {
        .body = ours.body, .conditions = ours.conditions, .condition_count = ours.condition_count};
    return define_controlled(model, &described, &program, type);
}

/* NULL, with a fault, if the component has no control. */
static const struct program *program_of(pdevs_context *context, uint64_t component) {
    const struct component_type *type = pdevs__multidevs_type(context, component);
    if (type && !type->program) {
        struct call *call = call_of(context);
        pdevs__call_fail(call, PDEVS_ERROR_MODEL,
                         "%s cannot be scheduled: it has no events and is no process",
                         pdevs__path(call->worker->run->model, context->node, component).text);
    }
    return type ? type->program : NULL;
}

void pdevs_schedule(pdevs_context *context, uint64_t component, double delay, uint32_t point) {
    if (!program_of(context, component)) return;
    *(pdevs_control *)pdevs_multidevs_restart(context, component) = (pdevs_control){delay, point, 0};
}

void pdevs_wait(pdevs_context *context, double delay, uint32_t point) {
    pdevs_schedule(context, context->index, delay, point);
}

void pdevs_wait_until(pdevs_context *context, uint32_t condition, uint32_t point) {
    const struct program *program = program_of(context, context->index);
    if (!program || !has_condition(context, program, condition)) return;
    *(pdevs_control *)pdevs_multidevs_restart(context, context->index) =
        (pdevs_control){0, point, condition + 1};
}

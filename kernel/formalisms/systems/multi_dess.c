/* multiDESS on a graph: lockstep with a stage for each of the method's.
 *
 * With several stages, a component's state is its variables, the method's `base` and `sum`, and, if it takes
 * input, a second base. Input that arrives between stages changes that one, which only the last stage uses,
 * so that the step in progress does not see it. This layout is part of the checkpoint format. */
#include "formalisms/systems/lockstep.h"
#include "formalisms/systems/method.h"
#include "formalisms/systems/ticks.h"
#include "run/call.h"

struct graph_equations {
    pdevs_multi_dess_def def;
    const struct method *method;
};

static double *second_base(const struct graph_equations *equations, void *state) {
    return (double *)state + STAGE_VECTORS * equations->def.variables;
}

static void advance(const struct move *move) {
    const struct graph_equations *equations = move->lockstep->def;
    const struct method *method = equations->method;
    size_t count = equations->def.variables;
    double step = move->lockstep->step;
    double *next = move->next;
    for (size_t i = 0; i < count; i++) next[i] = 0;
    double now = move->context->time;
    move->context->time = tick_time(move->ticks, step) + method->at[move->stage] * step;
    equations->def.rate(move->context, move->state, (const double *const *)move->influencers, move->count,
                        next);
    move->context->time = now;
    struct variables variables = {count, move->state, next, next + count, NULL, 1};
    if (method->stages > 1) variables.sum = next + 2 * count;
    if (method->stages > 1 && equations->def.external) {
        if (move->stage == 0) memcpy(second_base(equations, next), move->state, count * sizeof *next);
        if (move->stage + 1 == method->stages) variables.base = second_base(equations, next);
    }
    pdevs__method_stage(method, move->stage, step, variables);
    size_t variable = move->stage + 1 < method->stages ? count : pdevs__first_not_finite(next, count);
    if (variable < count)
        pdevs__call_fail(call_of(move->context), PDEVS_ERROR_MODEL, NOT_FINITE, variable,
                         pdevs__real(next[variable]).text);
}

static void output(const struct move *move) {
    const struct graph_equations *equations = move->lockstep->def;
    equations->def.output(move->context, move->state);
}

static void external(const struct move *move, const pdevs_message *message) {
    const struct graph_equations *equations = move->lockstep->def;
    double *state = move->stage ? second_base(equations, move->next) : move->next;
    equations->def.external(move->context, state, message);
}

pdevs_status pdevs_add_multi_dess(pdevs_model *model, pdevs_id parent, const char *name,
                                  const pdevs_multi_dess_def *def, const pdevs_solver_def *solver,
                                  pdevs_id *id) {
    pdevs_multi_dess_def ours;
    if (id) *id = PDEVS_NONE;
    pdevs_status status = pdevs__model_read_def(model, "multiDESS", &ours, sizeof ours, def);
    if (status) return status;
    const char *type_name = ours.name ? ours.name : "multi_dess";
    if (!ours.rate || ours.variables == 0 || ours.variables > MAX_ITEM_SIZE)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s needs a rate function and variables",
                                 type_name);
    struct solver read = {0};
    if (pdevs__solver_read(model, type_name, solver, &read) || !read.method) return pdevs_model_status(model);
    struct graph_equations equations = {ours, read.method};
    size_t size = ours.variables * sizeof(double);
    struct lockstep lockstep = {
        .name = type_name,
        .inputs = ours.inputs,
        .outputs = ours.outputs,
        .state_size = read.method->stages > 1 ? (STAGE_VECTORS + (ours.external != NULL)) * size : size,
        .initial_size = size,
        .step = read.step,
        .stages = read.method->stages,
        .advance = advance,
        .output = ours.output ? output : NULL,
        .external = ours.external ? external : NULL,
        .def = pdevs__model_keep(model, &equations, sizeof equations),
        .user = ours.user,
    };
    return pdevs__lockstep_add(model, parent, name, &lockstep, ours.graph, ours.initial, id);
}

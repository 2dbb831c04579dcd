/* An RPDEVS type as an atomic type: three transitions that lead to the one. */
#include "formalisms/revised/iteration.h"
#include "run/call.h"

static void transition(pdevs_context *context, void *state, pdevs_bag input, bool imminent) {
    const struct run *run = call_of(context)->worker->run;
    const struct mealy_solver *solver = run->mealy_solver;
    const struct member_step *step = &solver->members[solver->member_of[context->node]].step;
    pdevs_revised_event event = {.elapsed = step->elapsed, .input = input, .imminent = imminent};
    revised_of(run->model, context->node)->def.transition(context, state, step->scratch, &event);
}

static void internal(pdevs_context *context, void *state) {
    transition(context, state, (pdevs_bag){NULL, 0}, true);
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    transition(context, state, input, false);
}

static void confluent(pdevs_context *context, void *state, pdevs_bag input) {
    transition(context, state, input, true);
}

pdevs_status pdevs_define_revised(pdevs_model *model, const pdevs_revised_def *def, pdevs_type *type) {
    pdevs_revised_def ours;
    if (type) *type = PDEVS_NONE;
    pdevs_status status = pdevs__model_read_def(model, "RPDEVS", &ours, sizeof ours, def);
    if (status) return status;
    if (ours.scratch_size > MAX_ITEM_SIZE)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "a scratch state of %zu bytes is beyond %zu",
                                 ours.scratch_size, MAX_ITEM_SIZE);
    struct revised spec = {ours, {.state_size = ours.state_size, .output = pdevs__revised_output}};
    struct type atomic = {
        .kind = PDEVS_NODE_ATOMIC,
        .def = {.struct_size = sizeof atomic.def,
                .name = ours.name,
                .state_size = ours.state_size,
                .inputs = ours.inputs,
                .outputs = ours.outputs,
                .time_advance = ours.time_advance,
                .internal = ours.transition ? internal : NULL,
                .external = ours.transition ? external : NULL,
                .confluent = ours.transition ? confluent : NULL,
                .user = ours.user},
        .mealy = true,
        .spec = pdevs__model_keep(model, &spec, sizeof spec),
    };
    if (!atomic.spec) return pdevs_model_status(model);
    model->has_mealy = true;
    return pdevs__model_add_type(model, &atomic, type);
}

#include "models/dataflow/dataflow.h"

#include <assert.h>
#include <math.h>

typedef struct evaluation {
    double out[FORMULA_OUTPUTS];
    double in[FORMULA_INPUTS];
    uint32_t arrived; /* a bit for each input */
    uint32_t ready;
} evaluation;

static double time_advance(pdevs_context *context, const void *state) {
    (void)context;
    return ((const evaluation *)state)->ready ? 0 : INFINITY;
}

static void output(pdevs_context *context, const void *state) {
    const formula *equation = context->user;
    for (pdevs_port port = 0; equation->ports.outputs[port]; port++)
        pdevs_emit(context, port, &((const evaluation *)state)->out[port]);
}

static void internal(pdevs_context *context, void *state) {
    (void)context;
    ((evaluation *)state)->ready = false;
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    const formula *equation = context->user;
    evaluation *self = state;
    for (size_t i = 0; i < input.count; i++) {
        self->in[input.messages[i].port] = dataflow_value(&input.messages[i]);
        self->arrived |= 1U << input.messages[i].port;
    }
    for (pdevs_port port = 0; equation->ports.inputs[port]; port++)
        if (!(self->arrived >> port & 1)) return;
    equation->evaluate(equation->parameters, self->in, self->out);
    self->arrived = 0;
    self->ready = true;
    for (pdevs_port port = 0; equation->ports.outputs[port]; port++)
        if (!isfinite(self->out[port]))
            pdevs_fail(context, "its formula for %s does not hold for these inputs",
                       equation->ports.outputs[port]);
}

pdevs_id dataflow_add_formula(pdevs_model *model, pdevs_id parent, const formula *equation) {
    assert(!equation->ports.inputs[FORMULA_INPUTS] && !equation->ports.outputs[FORMULA_OUTPUTS]);
    pdevs_atomic_def def = {
        .name = equation->name,
        .state_size = sizeof(evaluation),
        .time_advance = time_advance,
        .output = output,
        .internal = internal,
        .external = external,
        .user = (void *)equation,
    };
    return dataflow_add_atomic(model, parent, def, &equation->ports, NULL);
}

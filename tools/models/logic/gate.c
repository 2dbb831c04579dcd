/* A gate as an RPDEVS atomic: it answers a change of its inputs within the same step. */
#include "models/logic/logic.h"

#include <pdevs/revised.h>

typedef struct truth_table {
    const char *name;
    uint8_t out[2][2];
} truth_table;

static const truth_table tables[GATE_KINDS] = {
    [GATE_AND] = {"and", {{0, 0}, {0, 1}}},
    [GATE_OR] = {"or", {{0, 1}, {1, 1}}},
    [GATE_XOR] = {"xor", {{0, 1}, {1, 0}}},
    [GATE_NOR] = {"nor", {{1, 0}, {0, 0}}},
};

/* It has to work out the next state anyway, so it leaves that in the scratch state. */
static void output(pdevs_context *context, const void *state, void *scratch,
                   const pdevs_revised_event *event) {
    const gate_state *gate = state;
    gate_state *next = scratch;
    *next = *gate;
    for (size_t i = 0; i < event->input.count; i++)
        next->in[event->input.messages[i].port] = *(const uint8_t *)event->input.messages[i].data;
    next->out = ((const truth_table *)context->user)->out[next->in[0]][next->in[1]];
    if (next->out != gate->out) pdevs_emit(context, 0, &next->out);
}

static void transition(pdevs_context *context, void *state, const void *scratch,
                       const pdevs_revised_event *event) {
    (void)context, (void)event;
    *(gate_state *)state = *(const gate_state *)scratch;
}

pdevs_type gate_define(pdevs_model *model, gate_kind kind) {
    static const pdevs_port_def inputs[] = {{"a", 1}, {"b", 1}};
    static const pdevs_port_def outputs[] = {{"out", 1}};
    pdevs_revised_def def = {
        .struct_size = sizeof def,
        .name = tables[kind].name,
        .state_size = sizeof(gate_state),
        .scratch_size = sizeof(gate_state),
        .inputs = PDEVS_PORTS(inputs),
        .outputs = PDEVS_PORTS(outputs),
        .output = output,
        .transition = transition,
        .user = (void *)&tables[kind],
    };
    pdevs_type type = 0;
    pdevs_define_revised(model, &def, &type);
    return type;
}

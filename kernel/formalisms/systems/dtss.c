/* Discrete-time systems: how their functions are called. */
#include "formalisms/systems/resultant.h"

#include <pdevs/discrete.h>

static const void *const *point_at_inputs(struct evaluation *evaluation, const struct element *element) {
    const void **inputs = (const void **)evaluation->arguments;
    for (size_t i = 0; i < element->basic->inputs.count; i++)
        inputs[i] = evaluation->values + element_source(evaluation->system, element, i)->offset;
    return inputs;
}

static void output(struct evaluation *evaluation, const struct element *element, const void *state) {
    const struct system *basic = element->basic;
    const pdevs_dtss_def *def = basic->def;
    void **outputs = (void **)evaluation->arguments + basic->inputs.count;
    for (size_t i = 0; i < basic->outputs.count; i++)
        outputs[i] = evaluation->values + evaluation->system->signals[element->first_signal + i].offset;
    const void *const *inputs = basic->mealy ? point_at_inputs(evaluation, element) : NULL;
    def->output(element_begin(evaluation, element), state, inputs, outputs);
}

/* All values are known before the first transition, so states can change in place. */
static void advance(struct evaluation *evaluation, void *state, double from, double length) {
    (void)from, (void)length;
    const struct system *system = evaluation->system;
    if (!pdevs__evaluate_outputs(evaluation, state, system->element_count)) return;
    for (uint32_t i = 0; i < system->element_count; i++) {
        const struct element *element = &system->elements[i];
        const pdevs_dtss_def *def = element->basic ? element->basic->def : NULL;
        if (!def || !def->transition) continue;
        def->transition(element_begin(evaluation, element), (char *)state + element->state,
                        point_at_inputs(evaluation, element));
        if (!element_end(evaluation)) return;
    }
}

pdevs_status pdevs_define_dtss(pdevs_model *model, const pdevs_dtss_def *def, pdevs_system *system) {
    pdevs_dtss_def ours;
    if (system) *system = PDEVS_NONE;
    pdevs_status status = pdevs__model_read_def(model, "discrete-time system", &ours, sizeof ours, def);
    if (status) return status;
    struct system outline = {.name = ours.name ? ours.name : "dtss",
                             .inputs = ours.inputs,
                             .outputs = ours.outputs,
                             .mealy = ours.mealy,
                             .state_size = ours.state_size,
                             .initial = (void *)ours.initial,
                             .def = &ours,
                             .user = ours.user};
    return pdevs__system_define(model, &outline, sizeof ours, ours.output != NULL, system);
}

pdevs_status pdevs_add_dtss(pdevs_model *model, pdevs_id parent, const char *name, pdevs_system system,
                            double step, pdevs_id *id) {
    if (id) *id = PDEVS_NONE;
    struct resultant resultant = {.system = pdevs__resultant_system(model, system, false),
                                  .step = step,
                                  .output = output,
                                  .advance = advance};
    return resultant.system ? pdevs__resultant_add(model, parent, name, &resultant, id)
                            : pdevs_model_status(model);
}

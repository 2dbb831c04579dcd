/* Networks of differential equations: the whole network is integrated as one vector. */
#include "formalisms/systems/method.h"
#include "formalisms/systems/resultant.h"

static double *reals_at(const void *bytes, size_t offset) {
    return (double *)(void *)((const char *)bytes + offset);
}

static const double *gather_inputs(struct evaluation *evaluation, const struct element *element) {
    const struct system *basic = element->basic;
    if (basic->inputs.count == 1)
        return reals_at(evaluation->values, element_source(evaluation->system, element, 0)->offset);
    for (size_t i = 0; i < basic->inputs.count; i++) {
        const struct signal *signal = element_source(evaluation->system, element, i);
        copy_small(reals_at(evaluation->arguments, basic->signals[i].offset),
                   evaluation->values + signal->offset, signal->size);
    }
    return evaluation->arguments;
}

static void output(struct evaluation *evaluation, const struct element *element, const void *state) {
    const pdevs_dess_def *def = element->basic->def;
    const double *inputs = element->basic->mealy ? gather_inputs(evaluation, element) : NULL;
    def->output(element_begin(evaluation, element), state, inputs,
                reals_at(evaluation->values, evaluation->system->signals[element->first_signal].offset));
}

static bool find_rates(struct evaluation *evaluation, const double *state, double *rates) {
    const struct system *system = evaluation->system;
    if (!pdevs__evaluate_outputs(evaluation, state, system->element_count)) return false;
    memset(rates, 0, system->state_size);
    for (uint32_t i = 0; i < system->element_count; i++) {
        const struct element *element = &system->elements[i];
        if (!element->basic || !element->basic->state_size) continue;
        const pdevs_dess_def *def = element->basic->def;
        def->rate(element_begin(evaluation, element), reals_at(state, element->state),
                  gather_inputs(evaluation, element), reals_at(rates, element->state));
        if (!element_end(evaluation)) return false;
    }
    return true;
}

static COLD void report_divergence(struct evaluation *evaluation, const double *state, size_t variable) {
    const struct element *element = evaluation->system->elements;
    size_t offset = variable * sizeof(double);
    while (!element->basic || offset >= element->state + element->basic->state_size) element++;
    element_begin(evaluation, element);
    pdevs__call_fail(evaluation->call, PDEVS_ERROR_MODEL, NOT_FINITE,
                     (offset - element->state) / sizeof(double), pdevs__real(state[variable]).text);
    element_end(evaluation);
}

static void advance(struct evaluation *evaluation, void *state, double from, double length) {
    const struct method *method = evaluation->resultant->method;
    size_t count = evaluation->system->state_size / sizeof(double);
    double *work = evaluation->work;
    struct variables variables = {count, state, work, work + count, work + 2 * count, 1};
    for (uint32_t stage = 0; stage < method->stages; stage++) {
        evaluation->call->context.time = from + method->at[stage] * length;
        if (!find_rates(evaluation, state, variables.to)) return;
        pdevs__method_stage(method, stage, length, variables);
        memcpy(state, variables.to, count * sizeof(double));
    }
    size_t variable = pdevs__first_not_finite(state, count);
    if (variable < count) report_divergence(evaluation, state, variable);
}

pdevs_status pdevs_define_dess(pdevs_model *model, const pdevs_dess_def *def, pdevs_system *system) {
    pdevs_dess_def ours;
    if (system) *system = PDEVS_NONE;
    pdevs_status status = pdevs__model_read_def(model, "differential equation", &ours, sizeof ours, def);
    if (status) return status;
    struct system outline = {
        .name = ours.name ? ours.name : "dess",
        .inputs = ours.inputs,
        .outputs = ours.outputs,
        .continuous = true,
        .mealy = ours.mealy,
        .state_size = ours.variables <= MAX_ITEM_SIZE ? ours.variables * sizeof(double) : SIZE_MAX,
        .initial = (void *)ours.initial,
        .def = &ours,
        .user = ours.user,
    };
    if (ours.variables && !ours.rate)
        return pdevs__model_fail(model, PDEVS_ERROR_MODEL, "%s has variables but no rate function",
                                 outline.name);
    return pdevs__system_define(model, &outline, sizeof ours, ours.output != NULL, system);
}

pdevs_status pdevs_add_dess(pdevs_model *model, pdevs_id parent, const char *name, pdevs_system system,
                            const pdevs_solver_def *solver, pdevs_id *id) {
    if (id) *id = PDEVS_NONE;
    const struct system *found = pdevs__resultant_system(model, system, true);
    struct solver read = {0};
    if (!found || pdevs__solver_read(model, found->name, solver, &read)) return pdevs_model_status(model);
    struct resultant resultant = {found,       read.step, STAGE_VECTORS * found->state_size,
                                  read.method, output,    advance};
    return pdevs__resultant_add(model, parent, name, &resultant, id);
}

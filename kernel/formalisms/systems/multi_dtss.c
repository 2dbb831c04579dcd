/* multiDTSS: lockstep with one stage. */
#include "formalisms/systems/lockstep.h"
#include "formalisms/systems/ticks.h"

#include <pdevs/discrete.h>

static const pdevs_multi_dtss_def *def_of(const struct move *move) {
    return move->lockstep->def;
}

static void advance(const struct move *move) {
    def_of(move)->transition(move->context, move->next, move->influencers, move->count);
}

static void output(const struct move *move) {
    def_of(move)->output(move->context, move->state, move->influencers, move->count);
}

static void external(const struct move *move, const pdevs_message *message) {
    def_of(move)->external(move->context, move->next, message);
}

pdevs_status pdevs_add_multi_dtss(pdevs_model *model, pdevs_id parent, const char *name,
                                  const pdevs_multi_dtss_def *def, pdevs_id *id) {
    pdevs_multi_dtss_def ours;
    if (id) *id = PDEVS_NONE;
    pdevs_status status = pdevs__model_read_def(model, "multiDTSS", &ours, sizeof ours, def);
    if (status) return status;
    struct lockstep lockstep = {
        .name = ours.name ? ours.name : "multi_dtss",
        .inputs = ours.inputs,
        .outputs = ours.outputs,
        .state_size = ours.state_size,
        .initial_size = ours.state_size,
        .step = ours.step == 0 ? 1 : ours.step,
        .stages = 1,
        .input_first = true,
        .advance = advance,
        .output = ours.output ? output : NULL,
        .external = ours.external ? external : NULL,
        .def = pdevs__model_keep(model, &ours, sizeof ours),
        .user = ours.user,
    };
    if (!ours.transition)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s needs a transition function",
                                 lockstep.name);
    status = tick_declare(model, lockstep.name, lockstep.step);
    return status ? status
                  : pdevs__lockstep_add(model, parent, name, &lockstep, ours.graph, ours.initial, id);
}

/* An RS flip-flop: two NOR gates in a loop without delay, which the output iteration settles. */
#include "models/logic/logic.h"

#include <pdevs/atomic.h>
#include <pdevs/state.h>

#include <string.h>

enum { SET, RESET };

static void press(pdevs_context *context, const void *state) {
    const char *pattern = ((const logic *)context->user)->pattern;
    char key = pattern[*(const uint64_t *)state % strlen(pattern)];
    uint8_t set = key == 's' || key == 'b';
    uint8_t reset = key == 'r' || key == 'b';
    pdevs_emit(context, SET, &set);
    pdevs_emit(context, RESET, &reset);
}

bool flip_flop_build(pdevs_app *app) {
    static const pdevs_port_def buttons[] = {{"set", 1}, {"reset", 1}};
    logic *options = app->data;
    pdevs_model *model = app->model;
    size_t length = strlen(options->pattern);
    if (length == 0 || strspn(options->pattern, "srbn") != length)
        return pdevs_app_refuse(app, "--pattern takes the letters s, r, b and n, not '%s'", options->pattern);
    pdevs_model_identify(model, options->pattern, length);
    if (!pdevs_app_given(app, "until")) app->until = (double)length;

    pdevs_id stimulus = stimulus_add(app, (pdevs_ports)PDEVS_PORTS(buttons), press);
    pdevs_type nor = gate_define(model, GATE_NOR);
    pdevs_id q = 0;
    pdevs_id not_q = 0;
    pdevs_add_atomic(model, 0, "q", nor, &(gate_state){{0, 1}, 0}, &q);
    pdevs_add_atomic(model, 0, "not_q", nor, &(gate_state){{0, 0}, 1}, &not_q);
    pdevs_connect(model, stimulus, RESET, q, 0);
    pdevs_connect(model, stimulus, SET, not_q, 0);
    pdevs_connect(model, q, 0, not_q, 1);
    pdevs_connect(model, not_q, 0, q, 1);
    options->watched = q;
    return true;
}

bool flip_flop_report(pdevs_app *app) {
    gate_state gates[2];
    pdevs_id first = ((const logic *)app->data)->watched;
    if (!pdevs_app_check(app, pdevs_sim_read_states(app->sim, first, 2, gates, sizeof gates[0])))
        return false;
    pdevs_app_count(app, "q", gates[0].out);
    pdevs_app_count(app, "not_q", gates[1].out);
    for (size_t i = 0; i < 2; i++) app->digest += pdevs_digest_term(i, gates[i].out);
    return true;
}

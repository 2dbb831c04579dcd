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

bool flip_flop_build(model_run *run) {
    static const pdevs_port_def buttons[] = {{"set", 1}, {"reset", 1}};
    logic *options = run->data;
    pdevs_model *model = run->model;
    size_t length = strlen(options->pattern);
    if (length == 0 || strspn(options->pattern, "srbn") != length)
        return problem_usage(run->fault, "--pattern takes the letters s, r, b and n, not '%s'",
                             options->pattern);
    pdevs_model_identify(model, options->pattern, length);
    if (!run->until_given) run->until = (double)length;

    pdevs_id stimulus = stimulus_add(run, (pdevs_ports)PDEVS_PORTS(buttons), press);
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

bool flip_flop_report(model_run *run, model_report *report) {
    gate_state gates[2];
    pdevs_id first = ((const logic *)run->data)->watched;
    if (!model_check(run, pdevs_sim_read_states(run->sim, first, 2, gates, sizeof gates[0]))) return false;
    model_count(report, "q", gates[0].out);
    model_count(report, "not_q", gates[1].out);
    for (size_t i = 0; i < 2; i++) report->digest += model_digest_term(i, gates[i].out);
    return true;
}

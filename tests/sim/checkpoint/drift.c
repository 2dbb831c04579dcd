#include "sim/checkpoint/drift.h"

#include <pdevs/pdevs.h>

static const pdevs_port_def pokes[] = {{"early", sizeof(double)}, {"late", sizeof(double)}};
static const pdevs_coupled_def top = {.struct_size = sizeof top, .inputs = PDEVS_PORTS(pokes)};

static void local(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    if (context->index != 1 && step->woken) step->announce_after = DRIFT_DUE;
    if (context->index != 1 || !step->heard) return;
    *(double *)state = context->time;
    pdevs_tally(context, 0, 1);
}

static pdevs_id add_row(pdevs_model *model) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {3}};
    const pdevs_celldevs_def def = {.struct_size = sizeof def,
                                    .grid = &grid,
                                    .state_size = sizeof(double),
                                    .local = local,
                                    .inputs = PDEVS_PORTS(pokes)};
    pdevs_id row;
    pdevs_add_celldevs(model, 0, "row", &def, &row);
    pdevs_connect(model, row, 0, row + 1, 0);
    pdevs_connect(model, row, 1, row + 3, 1);
    return row;
}

static void decay(pdevs_context *context, const double *state, const double *inputs, double *rates) {
    (void)context, (void)inputs;
    rates[0] = -state[0];
}

static pdevs_id add_decay(pdevs_model *model) {
    const pdevs_dess_def def = {.struct_size = sizeof def,
                                .variables = 1,
                                .initial = &(double){1},
                                .inputs = PDEVS_PORTS(pokes),
                                .rate = decay};
    const pdevs_solver_def solver = {sizeof solver, PDEVS_EULER, DRIFT_DUE};
    pdevs_system system;
    pdevs_id id;
    pdevs_define_dess(model, &def, &system);
    pdevs_add_dess(model, 0, "decay", system, &solver, &id);
    return id;
}

static void tick(pdevs_context *context, void *state, const void *const *influencers, size_t count) {
    (void)state, (void)influencers, (void)count;
    pdevs_tally(context, 1, 1);
    if (context->time != DRIFT_DUE) pdevs_fail(context, "it ticked at the wrong time");
}

static void ignore(pdevs_context *context, void *state, const pdevs_message *message) {
    (void)context, (void)state, (void)message;
}

static pdevs_id add_ticker(pdevs_model *model, pdevs_id parent) {
    const pdevs_multi_dtss_def def = {.struct_size = sizeof def,
                                      .graph = {1, (uint64_t[]){0, 0}, NULL},
                                      .state_size = 1,
                                      .step = DRIFT_DUE,
                                      .transition = tick,
                                      .inputs = PDEVS_PORTS(pokes),
                                      .external = ignore};
    pdevs_id id;
    pdevs_add_multi_dtss(model, parent, "ticker", &def, &id);
    return id;
}

pdevs_model *drift_model(void) {
    pdevs_modular_def modular = {.struct_size = sizeof modular};
    pdevs_model *model;
    pdevs_id id;
    pdevs_model_create(NULL, &model);
    pdevs_add_coupled(model, PDEVS_NONE, "drift", &top, NULL);
    pdevs_connect(model, 0, 0, add_row(model), 0);
    pdevs_connect(model, 0, 1, DRIFT_ROW, 1);
    pdevs_connect(model, 0, 0, add_decay(model), 0);
    pdevs_connect(model, 0, 0, add_ticker(model, 0), 0);
    pdevs_model_create(NULL, &modular.source);
    add_ticker(modular.source, PDEVS_NONE);
    pdevs_add_modular(model, 0, "modular", &modular, &id);
    pdevs_model_destroy(modular.source);
    pdevs_connect(model, 0, 0, id, 0);
    return model;
}

pdevs_status drift_lead_in(pdevs_sim *sim, double until) {
    pdevs_status status = pdevs_sim_inject(sim, 0.2, 0, &(double){0}, sizeof(double));
    if (!status) status = pdevs_sim_inject(sim, 0.3, 1, &(double){0}, sizeof(double));
    return status ? status : pdevs_sim_run(sim, until, NULL);
}

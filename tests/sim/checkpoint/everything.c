#include "sim/checkpoint/everything.h"

#include <pdevs/pdevs.h>

#include <math.h>

#define DEF(type, ...) (&(type){.struct_size = sizeof(type), __VA_ARGS__})
#define PORTS .inputs = {port, 1}, .outputs = {port, 1}

static const pdevs_port_def port[] = {{"value", sizeof(double)}};
static const uint64_t ring_first[] = {0, 1, 2, 3}, ring_next[] = {1, 2, 0};
static const pdevs_grid_def torus = {.struct_size = sizeof torus, .extent = {4, 3}, .wrap = {true, true}};
static const pdevs_grid_def line = {.struct_size = sizeof line, .extent = {300}};
static const pdevs_box spark = {.origin = {2}, .extent = {1}};

/* Discrete states are one word, which hashes all that has happened to them. */
static uint64_t word(const void *state) {
    return *(const uint64_t *)state;
}

static void stir(void *state, uint64_t value) {
    uint64_t hash = (word(state) ^ value) * 0x9e3779b97f4a7c15U + 1;
    *(uint64_t *)state = hash ^ hash >> 29;
}

static void stir_real(void *state, const void *real) {
    uint64_t bits;
    memcpy(&bits, real, sizeof bits);
    stir(state, bits);
}

static double delay_of(pdevs_context *context, const void *state) {
    (void)context;
    return word(state) ? (double)(word(state) % 4 + 1) / 2 : INFINITY;
}

static void tell(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, &(double){(double)(word(state) % 1000)});
}

static void shuffle(pdevs_context *context, void *state) {
    stir(state, pdevs_random_bits(context));
    pdevs_tally(context, 2, 1);
}

static void hear(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    stir_real(state, &elapsed);
    for (size_t i = 0; i < input.count; i++) stir_real(state, input.messages[i].data);
}

static void hear_one(pdevs_context *context, void *state, const pdevs_message *message) {
    hear(context, state, 0, (pdevs_bag){message, 1});
}

static pdevs_id add_atomic(pdevs_model *model, uint64_t state) {
    pdevs_type type;
    pdevs_id id;
    pdevs_define_atomic(model,
                        DEF(pdevs_atomic_def, .name = "atomic", .state_size = 8, PORTS,
                            .time_advance = delay_of, .output = tell, .internal = shuffle, .external = hear),
                        &type);
    pdevs_add_atomic(model, 0, NULL, type, &state, &id);
    return id;
}

static double member_delay(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    return delay_of(context, state);
}

static void member_tell(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    tell(context, state);
}

static void member_act(pdevs_context *context, const void *state, pdevs_component *self) {
    uint64_t next = word(state) + word(pdevs_influencer(self, 0));
    shuffle(context, &next);
    pdevs_propose(self, PDEVS_SELF, &next, sizeof next);
    pdevs_propose(self, next % self->influencee_count, &next, sizeof next);
}

static void member_hear(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                        pdevs_bag input) {
    uint64_t next = word(state);
    hear(context, &next, elapsed, input);
    pdevs_propose(self, PDEVS_SELF, &next, sizeof next);
}

static void member_react(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)context;
    stir_real(state, &elapsed);
    for (size_t i = 0; i < proposals.count; i++) stir(state, word(proposals.items[i].data));
}

static const pdevs_component_def member = {.struct_size = sizeof member,
                                           .name = "member",
                                           .state_size = 8,
                                           .time_advance = member_delay,
                                           .output = member_tell,
                                           .internal = member_act,
                                           .external = member_hear,
                                           .reaction = member_react};

static pdevs_id add_multi_under(pdevs_model *model, pdevs_id parent) {
    pdevs_type type;
    pdevs_id id;
    pdevs_define_component(model, &member, &type);
    pdevs_add_multi(model, parent, NULL, DEF(pdevs_multi_def, PORTS), &id);
    for (uint64_t i = 0; i < 3; i++)
        pdevs_multi_add(model, id, type,
                        DEF(pdevs_member_def, .state = &(uint64_t){i + 1}, .influencers = &ring_next[i],
                            .influencer_count = 1, .influencees = &ring_next[i], .influencee_count = 1),
                        NULL);
    return id;
}

static pdevs_id add_modular(pdevs_model *model) {
    pdevs_model *source;
    pdevs_id id;
    pdevs_model_create(NULL, &source);
    pdevs_id multi = add_multi_under(source, PDEVS_NONE);
    pdevs_add_modular(model, 0, NULL,
                      DEF(pdevs_modular_def, .source = source, .multi = multi, .max_held_inputs = 8), &id);
    pdevs_model_destroy(source);
    return id;
}

static void at_spark(void *user, const pdevs_message *message, pdevs_box *box) {
    (void)user, (void)message;
    *box = spark;
}

static pdevs_id add_cells(pdevs_model *model) {
    pdevs_id id;
    pdevs_add_cells(model, 0, NULL,
                    DEF(pdevs_cells_def, .grid = &line, .cell = &member, PORTS, .locate = at_spark), &id);
    return id;
}

static void sweep_step(pdevs_context *context, pdevs_block *block) {
    (void)context;
    const uint64_t *before = block->before[0];
    uint64_t *after = block->after[0];
    for (int32_t x = 0; x < block->width; x++) {
        after[x] = before[x - 1] + 3 * before[x] + before[x + 1];
        if (after[x] != before[x]) pdevs_bounds_add(&block->changed, x, 0, 0);
    }
}

static void sweep_tell(pdevs_context *context, pdevs_block *block) {
    const uint64_t *cells = block->before[0];
    for (int32_t x = 0; x < block->width; x++)
        if (cells[x]) tell(pdevs_block_cell(context, block, x, 0, 0), &cells[x]);
}

static pdevs_id add_sweep(pdevs_model *model) {
    static const pdevs_field_def field = {"word", 0, 8, true};
    pdevs_id id;
    pdevs_add_sweep(model, 0, NULL,
                    DEF(pdevs_sweep_def, .name = "sweep", .grid = &line, .state_size = 8, .fields = &field,
                        .field_count = 1, .step = sweep_step, PORTS, .output = sweep_tell, .locate = at_spark,
                        .external = hear_one),
                    &id);
    return id;
}

static void cell_local(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    for (size_t i = 0; i < 8; i++) stir(state, ((const uint64_t *)step->neighbours)[i] + context->index);
    if (!step->woken) return;
    step->announce_after = 2.25;
    step->wake_after = 0.5 + delay_of(context, state);
}

static pdevs_id add_celldevs(pdevs_model *model) {
    pdevs_id id;
    pdevs_add_celldevs(
        model, 0, NULL,
        DEF(pdevs_celldevs_def, .name = "cell", .grid = &torus, .state_size = 8, .local = cell_local, PORTS),
        &id);
    pdevs_connect(model, id + 1, 0, id, 0);
    return id;
}

static void mealy_move(pdevs_context *context, void *state, const void *scratch,
                       const pdevs_revised_event *event) {
    (void)scratch;
    hear(context, state, event->elapsed, event->input);
}

static void mealy_tell(pdevs_context *context, const void *state, void *scratch,
                       const pdevs_revised_event *event) {
    uint64_t next = word(state);
    mealy_move(context, &next, scratch, event);
    tell(context, &next);
}

static pdevs_id add_revised(pdevs_model *model) {
    pdevs_type type;
    pdevs_id id;
    pdevs_define_revised(model,
                         DEF(pdevs_revised_def, .name = "mealy", .state_size = 8, PORTS,
                             .time_advance = delay_of, .output = mealy_tell, .transition = mealy_move),
                         &type);
    pdevs_add_atomic(model, 0, NULL, type, NULL, &id);
    return id;
}

static pdevs_id add_classic(pdevs_model *model) {
    pdevs_model *network;
    pdevs_id id;
    pdevs_model_create(NULL, &network);
    pdevs_add_coupled(network, PDEVS_NONE, NULL, DEF(pdevs_coupled_def, PORTS), NULL);
    pdevs_id first = add_atomic(network, 4), second = add_atomic(network, 8);
    pdevs_connect(network, 0, 0, first, 0);
    pdevs_connect(network, first, 0, second, 0);
    pdevs_connect(network, first, 0, 0, 0);
    pdevs_connect(network, second, 0, 0, 0);
    pdevs_add_classic(model, 0, NULL,
                      DEF(pdevs_classic_def, .network = network, .ranks = (int64_t[]){0, 2, 1}), &id);
    pdevs_model_destroy(network);
    return id;
}

static void write_next(pdevs_context *context, void *state) {
    shuffle(context, state);
    stir(pdevs_multidevs_restart(context, ring_next[context->index]), word(state));
}

static pdevs_id add_multidevs(pdevs_model *model) {
    pdevs_type type;
    pdevs_id id;
    pdevs_define_multidevs_component(model,
                                     DEF(pdevs_multidevs_component_def, .name = "writer", .state_size = 8,
                                         .time_advance = delay_of, .output = tell, .internal = write_next),
                                     &type);
    pdevs_add_multidevs(model, 0, NULL, DEF(pdevs_multidevs_def, PORTS), &id);
    for (uint64_t i = 0; i < 3; i++)
        pdevs_multidevs_add(model, id, type,
                            DEF(pdevs_multidevs_member_def, .state = &(uint64_t){i + 5},
                                .influencees = &ring_next[i], .influencee_count = 1),
                            NULL);
    return id;
}

static void latch_tell(pdevs_context *context, const void *state, const void *const *inputs,
                       void *const *outputs) {
    (void)context, (void)inputs;
    *(double *)outputs[0] = (double)(word(state) % 1000);
}

static void latch_tick(pdevs_context *context, void *state, const void *const *inputs) {
    (void)context;
    stir_real(state, inputs[0]);
}

static pdevs_id add_dtss(pdevs_model *model) {
    static const pdevs_wire wires[] = {{PDEVS_NONE, 0, 0, 0}, {0, 0, 1, 0}, {1, 0, PDEVS_NONE, 0}};
    pdevs_system latch, pair;
    pdevs_id id;
    pdevs_define_dtss(model,
                      DEF(pdevs_dtss_def, .name = "latch", .state_size = 8, PORTS, .output = latch_tell,
                          .transition = latch_tick),
                      &latch);
    const pdevs_part parts[] = {{.system = latch}, {.system = latch}};
    pdevs_define_network(model,
                         DEF(pdevs_network_def, .name = "pair", PORTS, .parts = parts, .part_count = 2,
                             .wires = wires, .wire_count = 3),
                         &pair);
    pdevs_add_dtss(model, 0, NULL, pair, 0.75, &id);
    return id;
}

static void ring_tick(pdevs_context *context, void *state, const void *const *influencers, size_t count) {
    stir(state, word(influencers[count - 1]) + context->index);
}

static void ring_tell(pdevs_context *context, const void *state, const void *const *influencers,
                      size_t count) {
    (void)influencers, (void)count;
    tell(context, state);
}

static pdevs_id add_multi_dtss(pdevs_model *model) {
    pdevs_id id;
    pdevs_add_multi_dtss(model, 0, NULL,
                         DEF(pdevs_multi_dtss_def, .name = "ring", .graph = {3, ring_first, ring_next},
                             .state_size = 8, .transition = ring_tick, PORTS, .output = ring_tell,
                             .external = hear_one),
                         &id);
    return id;
}

static void lag_tell(pdevs_context *context, const double *state, const double *inputs, double *outputs) {
    (void)context, (void)inputs;
    outputs[0] = state[0];
}

static void lag_rate(pdevs_context *context, const double *state, const double *inputs, double *rates) {
    (void)context;
    rates[0] = inputs[0] - state[0];
}

static pdevs_id add_dess(pdevs_model *model) {
    pdevs_system lag;
    pdevs_id id;
    pdevs_define_dess(
        model,
        DEF(pdevs_dess_def, .name = "lag", .variables = 1, PORTS, .output = lag_tell, .rate = lag_rate),
        &lag);
    pdevs_add_dess(model, 0, NULL, lag, DEF(pdevs_solver_def, .step = 0.5), &id);
    return id;
}

static void level_tell(pdevs_context *context, const double *state) {
    pdevs_emit(context, 0, state);
}

static void level_hear(pdevs_context *context, double *state, const pdevs_message *message) {
    state[0] += *(const double *)message->data * (double)context->index;
}

static void ring_rate(pdevs_context *context, const double *state, const double *const *influencers,
                      size_t count, double *rates) {
    (void)context;
    rates[0] = influencers[count - 1][0] - state[0];
}

static pdevs_id add_multi_dess(pdevs_model *model) {
    pdevs_id id;
    pdevs_add_multi_dess(model, 0, NULL,
                         DEF(pdevs_multi_dess_def, .name = "levels", .graph = {3, ring_first, ring_next},
                             .variables = 1, .rate = ring_rate, PORTS, .output = level_tell,
                             .external = level_hear),
                         DEF(pdevs_solver_def, .step = 0.5), &id);
    return id;
}

static void row_rate(pdevs_context *context, const pdevs_dess_row *row) {
    (void)context;
    const double *values = row->values[0];
    for (size_t i = 0; i < row->count; i++) row->rates[0][i] = values[i + 1] - values[i];
}

static pdevs_id add_grid_dess(pdevs_model *model) {
    pdevs_id id;
    pdevs_add_grid_dess(model, 0, NULL,
                        DEF(pdevs_grid_dess_def, .name = "flow", .grid = &torus, .variables = 1,
                            .rate = row_rate, PORTS, .output = level_tell, .external = level_hear),
                        DEF(pdevs_solver_def, .step = 0.5), &id);
    return id;
}

static pdevs_id attach(pdevs_model *model, pdevs_port output, pdevs_id node) {
    pdevs_connect(model, 0, 0, node, 0);
    pdevs_connect(model, node, 0, 0, output);
    return node;
}

pdevs_model *everything_model(const pdevs_allocator *allocator) {
    pdevs_port_def outputs[EVERYTHING_PARTS];
    for (size_t i = 0; i < EVERYTHING_PARTS; i++) outputs[i] = port[0];
    pdevs_model *model;
    pdevs_model_create(DEF(pdevs_model_def, .allocator = allocator), &model);
    pdevs_add_coupled(model, PDEVS_NONE, "everything",
                      DEF(pdevs_coupled_def, .inputs = {port, 1}, .outputs = PDEVS_PORTS(outputs)), NULL);
    pdevs_id atomic = attach(model, 0, add_atomic(model, 1));
    pdevs_connect(model, atomic, 0, attach(model, 1, add_atomic(model, 0)), 0);
    pdevs_connect(model, atomic, 0, attach(model, 2, add_revised(model)), 0);
    attach(model, 3, add_multi_under(model, 0));
    attach(model, 4, add_cells(model));
    attach(model, 5, add_sweep(model));
    attach(model, 6, add_celldevs(model));
    attach(model, 7, add_classic(model));
    attach(model, 8, add_multidevs(model));
    attach(model, 9, add_dtss(model));
    attach(model, 10, add_multi_dtss(model));
    attach(model, 11, add_multi_dess(model));
    attach(model, 12, add_grid_dess(model));
    /* This output comes in the second step of an instant, so the modularised multi has to hold it. */
    pdevs_id lag = add_dess(model);
    pdevs_connect(model, 0, 0, lag, 0);
    pdevs_connect(model, lag, 0, attach(model, 13, add_modular(model)), 0);
    return model;
}

pdevs_status everything_lead_in(pdevs_sim *sim) {
    static const double times[] = {0, 1.25, 9, 3, 7.5, 9};
    pdevs_status status = PDEVS_OK;
    for (size_t i = 0; !status && i < sizeof times / sizeof *times; i++)
        status = pdevs_sim_inject(sim, times[i], 0, &(double){(double)i + 1}, sizeof(double));
    if (!status) status = pdevs_sim_run(sim, 4.9, NULL);
    if (!status) status = pdevs_sim_run_steps(sim, 5, 2, NULL);
    return status ? status : pdevs_sim_inject(sim, 5, 0, &(double){7}, sizeof(double));
}

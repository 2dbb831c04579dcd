/* Random models with times in tenths, which no double holds. Input that a model ignores must move none of its
 * deadlines and add no event. The simulators could agree on such a fault, so the right times come from the
 * model's own sums and products. */
#include "reference/scenario.h"

#include <pdevs/pdevs.h>

#include <criterion/criterion.h>

enum { SEEDS = 300, CELLS_IN_RING = 5, POKES = 4, END = 12 };

static const pdevs_port_def poke[] = {{"poke", 0}};
static const pdevs_coupled_def poked = {.struct_size = sizeof poked, .inputs = PDEVS_PORTS(poke)};

static double some_tenths(uint64_t hash) {
    return (double)(1 + hash % 60) / 10;
}

static pdevs_model *new_model(void) {
    pdevs_model *model = NULL;
    (void)pdevs_model_create(NULL, &model);
    return model;
}

/* Takes the model. `pokes` gets the times of the inputs. */
static pdevs_stats run_poked(pdevs_model *model, uint64_t seed, double pokes[POKES]) {
    const pdevs_sim_def def = {.struct_size = sizeof def,
                               .threads = seed % 30 ? 1 : 2,
                               .force_parallel = true,
                               .simulator = (pdevs_simulator)(seed % 3),
                               .checked = seed % 7 == 0,
                               .seed = seed};
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_create(model, &def, &sim);
    for (uint64_t i = 0; !status && i < POKES; i++) {
        pokes[i] = some_tenths(hash2(seed, i));
        status = pdevs_sim_inject(sim, pokes[i], 0, NULL, 0);
    }
    pdevs_stats stats = {.struct_size = sizeof stats};
    cr_assert(!status && !pdevs_sim_run(sim, END, NULL) && !pdevs_sim_stats(sim, &stats), "seed %llu: %s",
              (unsigned long long)seed, pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return stats;
}

/* Its value is the time at which that is to arrive. */
struct punctual {
    double arrival, alarm;
};

static void keep_appointments(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    struct punctual *cell = state;
    const double *arrivals = step->neighbours;
    if (step->heard && arrivals[0] != context->time && arrivals[1] != context->time)
        pdevs_fail(context, "it heard a value at the wrong time");
    if (step->woken != (cell->alarm == context->time)) pdevs_fail(context, "its timer is off");
    pdevs_tally(context, 0, step->heard);
    if (!step->woken) return;
    step->announce_after = some_tenths(pdevs_random_bits(context));
    step->wake_after = step->announce_after + some_tenths(pdevs_random_bits(context));
    *cell = (struct punctual){context->time + step->announce_after, context->time + step->wake_after};
}

static pdevs_model *ring_of_cells(uint64_t seed) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {CELLS_IN_RING}, .wrap = {true}};
    const pdevs_celldevs_def def = {.struct_size = sizeof def,
                                    .grid = &grid,
                                    .state_size = sizeof(struct punctual),
                                    .value_size = sizeof(double),
                                    .delay = seed % 2 ? PDEVS_CELLDEVS_INERTIAL : PDEVS_CELLDEVS_TRANSPORT,
                                    .local = keep_appointments,
                                    .inputs = PDEVS_PORTS(poke)};
    pdevs_model *model = new_model();
    (void)pdevs_add_celldevs(model, PDEVS_NONE, "ring", &def, NULL);
    for (pdevs_id cell = 1; cell <= CELLS_IN_RING; cell += 2) (void)pdevs_connect(model, 0, 0, cell, 0);
    return model;
}

Test(deadlines, of_cell_devs_are_the_sums_that_the_cells_asked_for) {
    double pokes[POKES];
    for (uint64_t seed = 0; seed < SEEDS; seed++)
        cr_assert_geq(run_poked(ring_of_cells(seed), seed, pokes).tallies[0], CELLS_IN_RING);
}

/* A cell finds its place from the context's node, which there is the network's. */
Test(deadlines, cell_devs_is_refused_within_a_classic_network) {
    const pdevs_classic_def def = {.struct_size = sizeof def, .network = ring_of_cells(0)};
    pdevs_model *model = new_model();
    cr_expect_eq(pdevs_add_classic(model, PDEVS_NONE, NULL, &def, NULL), PDEVS_ERROR_MODEL);
    cr_expect_not_null(strstr(pdevs_model_error(model), "but a cell space"));
    pdevs_model_destroy(def.network);
    pdevs_model_destroy(model);
}

static void count_rates(pdevs_context *context, const double *state, const double *inputs, double *rates) {
    (void)inputs;
    rates[0] = -state[0] / 10;
    pdevs_tally(context, 0, 1);
}

static void add_dess(pdevs_model *model, pdevs_id parent, double step) {
    const pdevs_dess_def def = {
        .struct_size = sizeof def, .variables = 1, .inputs = PDEVS_PORTS(poke), .rate = count_rates};
    pdevs_system system = 0;
    (void)pdevs_define_dess(model, &def, &system);
    (void)pdevs_add_dess(model, parent, NULL, system,
                         &(pdevs_solver_def){sizeof(pdevs_solver_def), PDEVS_EULER, step}, NULL);
}

static void add_dtss(pdevs_model *model, pdevs_id parent, double step) {
    const pdevs_dtss_def def = {.struct_size = sizeof def, .state_size = 1, .inputs = PDEVS_PORTS(poke)};
    pdevs_system system = 0;
    (void)pdevs_define_dtss(model, &def, &system);
    (void)pdevs_add_dtss(model, parent, NULL, system, step, NULL);
}

static void stay(pdevs_context *context, void *state, const void *const *influencers, size_t count) {
    (void)context, (void)state, (void)influencers, (void)count;
}

static void ignore(pdevs_context *context, void *state, const pdevs_message *message) {
    (void)context, (void)state, (void)message;
}

static void add_multi_dtss(pdevs_model *model, pdevs_id parent, double step) {
    const pdevs_multi_dtss_def def = {.struct_size = sizeof def,
                                      .graph = {2, (uint64_t[]){0, 1, 2}, (uint64_t[]){1, 0}},
                                      .state_size = 1,
                                      .step = step,
                                      .transition = stay,
                                      .inputs = PDEVS_PORTS(poke),
                                      .external = ignore};
    (void)pdevs_add_multi_dtss(model, parent, NULL, &def, NULL);
}

static void add_modular(pdevs_model *model, pdevs_id parent, double step) {
    const pdevs_modular_def def = {.struct_size = sizeof def, .source = new_model()};
    add_multi_dtss(def.source, PDEVS_NONE, step);
    (void)pdevs_add_modular(model, parent, NULL, &def, NULL);
    pdevs_model_destroy(def.source);
}

static void add_classic(pdevs_model *model, pdevs_id parent, double step) {
    const pdevs_classic_def def = {.struct_size = sizeof def, .network = new_model()};
    (void)pdevs_add_coupled(def.network, PDEVS_NONE, NULL, &poked, NULL);
    add_dess(def.network, 0, step);
    (void)pdevs_connect(def.network, 0, 0, 1, 0);
    (void)pdevs_add_classic(model, parent, NULL, &def, NULL);
    pdevs_model_destroy(def.network);
}

static uint64_t count_instants(double step, const double pokes[POKES]) {
    uint64_t count = 0;
    while ((double)(count + 1) * step <= END) count++;
    for (size_t i = 0; i < POKES; i++) {
        bool repeats = pokes[i] == round(pokes[i] / step) * step;
        for (size_t k = 0; k < i; k++) repeats |= pokes[k] == pokes[i];
        count += !repeats;
    }
    return count;
}

static void expect_only_ticks_and_inputs(void (*add)(pdevs_model *, pdevs_id, double), bool integrates) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        double step = some_tenths(mix(seed)), pokes[POKES];
        pdevs_model *model = new_model();
        add(model, PDEVS_NONE, step);
        pdevs_stats stats = run_poked(model, seed, pokes);
        cr_assert_eq(stats.instants, count_instants(step, pokes), "seed %llu", (unsigned long long)seed);
        cr_assert(!integrates || stats.tallies[0] == stats.instants, "seed %llu", (unsigned long long)seed);
    }
}

Test(deadlines, of_differential_equations_split_a_step_only_at_input) {
    expect_only_ticks_and_inputs(add_dess, true);
}

Test(deadlines, of_discrete_time_networks_are_their_ticks) {
    expect_only_ticks_and_inputs(add_dtss, false);
}

Test(deadlines, of_components_in_lockstep_are_their_ticks) {
    expect_only_ticks_and_inputs(add_multi_dtss, false);
}

Test(deadlines, of_modules_are_those_of_their_components) {
    expect_only_ticks_and_inputs(add_modular, false);
}

Test(deadlines, hold_within_a_classic_network) {
    expect_only_ticks_and_inputs(add_classic, false);
}

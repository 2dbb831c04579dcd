/* The same equations on a grid and on a graph: a torus on which u is carried along x and spreads along y,
 * under a modulation in time. The second variable is a source, which input sets. */
#include "fixtures/runs.h"

#include <pdevs/continuous.h>

#include <math.h>
#include <string.h>

enum { WIDTH = 70, HEIGHT = 5, CELLS = WIDTH * HEIGHT, PROBE = 77 };
enum { U, SOURCE, VARIABLES };
enum { WEST, EAST, NORTH, SOUTH, NEIGHBOURS };

struct setting {
    bool graph, child;
    pdevs_method method;
    double step, speed;
};

static const double along = 2 * M_PI * 7 / WIDTH;
static const double across = 2 * M_PI / HEIGHT;

/* Of the equations as they are, discrete in space, so that all the error is the method's. */
static double exact(uint64_t x, uint64_t y, double time) {
    double decay = exp(0.1 * (2 * cos(across) - 2) * time);
    return decay * sin(along * (double)x - 2 * sin(along) * sin(time)) * cos(across * (double)y);
}

static double law(const pdevs_context *context, const double *cell, const double *around) {
    double speed = ((const struct setting *)context->user)->speed * cos(context->time);
    return speed * (around[WEST] - around[EAST]) + 0.1 * (around[NORTH] + around[SOUTH] - 2 * cell[U]) +
           cell[SOURCE];
}

static void row_rate(pdevs_context *context, const pdevs_dess_row *row) {
    for (size_t i = 0; i < row->count; i++) {
        const double *u = row->values[U] + i;
        const double around[] = {u[-1], u[1], u[-row->stride_y], u[row->stride_y]};
        row->rates[U][i] = law(context, (double[]){*u, row->values[SOURCE][i]}, around);
        row->rates[SOURCE][i] = 0;
    }
}

static void cell_rate(pdevs_context *context, const double *state, const double *const *influencers,
                      size_t count, double *rates) {
    double around[NEIGHBOURS] = {0};
    for (size_t i = 0; i < count; i++) around[i] = influencers[i][U];
    rates[U] = law(context, state, around);
}

static void start(void *user, uint64_t x, uint64_t y, uint64_t z, double *state) {
    (void)user, (void)z;
    state[U] = exact(x, y, 0);
}

static void probe(pdevs_context *context, const double *state) {
    if (context->index == PROBE) pdevs_emit(context, 0, &state[U]);
}

static void set_source(pdevs_context *context, double *state, const pdevs_message *message) {
    if (context->index == PROBE - 1) state[SOURCE] = *(const double *)message->data;
}

static void locate(void *user, const pdevs_message *message, pdevs_box *box) {
    (void)user, (void)message;
    *box = (pdevs_box){{0, 1}, {10, 1}};
}

static pdevs_id add_grid(pdevs_model *model, pdevs_id parent, const struct setting *setting,
                         const pdevs_solver_def *solver) {
    pdevs_grid_def grid = {.struct_size = sizeof grid,
                           .extent = {WIDTH, HEIGHT},
                           .wrap = {true, true},
                           .neighbourhood = PDEVS_VON_NEUMANN};
    pdevs_grid_dess_def def = {sizeof def,
                               NULL,
                               &grid,
                               VARIABLES,
                               NULL,
                               start,
                               row_rate,
                               PDEVS_PORTS(real_port),
                               PDEVS_PORTS(real_port),
                               probe,
                               set_source,
                               locate,
                               .user = (void *)setting};
    pdevs_id id = 0;
    pdevs_add_grid_dess(model, parent, "field", &def, solver, &id);
    return id;
}

static pdevs_id add_graph(pdevs_model *model, pdevs_id parent, const struct setting *setting,
                          const pdevs_solver_def *solver) {
    uint64_t first[CELLS + 1] = {0};
    uint64_t influencers[CELLS * NEIGHBOURS];
    double initial[CELLS * VARIABLES] = {0};
    for (uint64_t i = 0; i < CELLS; i++) {
        uint64_t *around = &influencers[first[i]];
        uint64_t x = i % WIDTH;
        around[WEST] = i - x + (x + WIDTH - 1) % WIDTH;
        around[EAST] = i - x + (x + 1) % WIDTH;
        around[NORTH] = (i + CELLS - WIDTH) % CELLS;
        around[SOUTH] = (i + WIDTH) % CELLS;
        first[i + 1] = first[i] + NEIGHBOURS;
        start(NULL, x, i / WIDTH, 0, &initial[i * VARIABLES]);
    }
    pdevs_multi_dess_def def = {sizeof def,
                                NULL,
                                {CELLS, first, influencers},
                                VARIABLES,
                                initial,
                                cell_rate,
                                PDEVS_PORTS(real_port),
                                PDEVS_PORTS(real_port),
                                probe,
                                set_source,
                                (void *)setting};
    pdevs_id id = 0;
    pdevs_add_multi_dess(model, parent, "field", &def, solver, &id);
    return id;
}

static void build(pdevs_model *model, const void *argument) {
    const struct setting *setting = argument;
    pdevs_solver_def solver = {sizeof solver, setting->method, setting->step};
    if (setting->child) add_root(model);
    pdevs_id field =
        (setting->graph ? add_graph : add_grid)(model, setting->child ? 0 : PDEVS_NONE, setting, &solver);
    if (!setting->child) return;
    pdevs_connect(model, add_counter(model, 0.25), 0, field, 0);
    add_relay_to_root(model, field, 0);
}

static void solve(struct setting setting, double until, double *u) {
    pdevs_sim *sim = run_model(built(build, &setting), until);
    pdevs_box box = setting.graph ? (pdevs_box){{0}, {CELLS}} : (pdevs_box){{0}, {WIDTH, HEIGHT}};
    pdevs_view view = {.struct_size = sizeof view, .box = box, .size = sizeof(double), .data = u};
    EXPECT_OK(pdevs_sim_read(sim, setting.child, &view));
    pdevs_sim_destroy(sim);
}

static double order_of(bool graph, pdevs_method method) {
    double errors[2] = {0};
    for (int fine = 0; fine < 2; fine++) {
        double u[CELLS];
        solve((struct setting){graph, false, method, fine ? 0.02 : 0.04, 1}, 1, u);
        for (uint64_t i = 0; i < CELLS; i++)
            errors[fine] = fmax(errors[fine], fabs(u[i] - exact(i % WIDTH, i / WIDTH, 1)));
    }
    return log2(errors[0] / errors[1]);
}

Test(multi_dess, converges_with_the_order_of_the_method) {
    for (int graph = 0; graph < 2; graph++) {
        cr_expect_float_eq(order_of(graph, PDEVS_EULER), 1, 0.05);
        cr_expect_float_eq(order_of(graph, PDEVS_RK4), 4, 0.05);
    }
}

Test(multi_dess, a_grid_and_a_graph_give_the_same_bits_under_input) {
    for (pdevs_method method = PDEVS_RK4; method <= PDEVS_EULER; method++) {
        double on_grid[CELLS];
        double on_graph[CELLS];
        solve((struct setting){false, true, method, 0.1, 1}, 2, on_grid);
        solve((struct setting){true, true, method, 0.1, 1}, 2, on_graph);
        cr_expect_arr_eq(on_grid, on_graph, sizeof on_grid);
        cr_expect_gt(on_grid[PROBE - 1], 2, "the source had no effect");
    }
}

Test(multi_dess, a_grid_is_a_child) {
    cr_expect_eq(expect_same_everywhere(build, &(struct setting){false, true, PDEVS_RK4, 0.1, 1}, 1.05), 10);
    expect_on_ranks(build, &(struct setting){false, true, PDEVS_RK4, 0.1, 1}, 1.05, PDEVS_OK);
}

Test(multi_dess, a_graph_is_a_child) {
    cr_expect_eq(expect_same_everywhere(build, &(struct setting){true, true, PDEVS_RK4, 0.1, 1}, 1.05), 10);
    expect_on_ranks(build, &(struct setting){true, true, PDEVS_RK4, 0.1, 1}, 1.05, PDEVS_OK);
}

Test(multi_dess, divergence_names_the_component) {
    for (int graph = 0; graph < 2; graph++) {
        struct setting setting = {graph, false, PDEVS_EULER, 1, 1e200};
        const char *message = expect_failure_everywhere(build, &setting, 9, PDEVS_ERROR_MODEL);
        cr_expect(strstr(message, "field[") && strstr(message, "] at time 2: variable 0 became"), "%s",
                  message);
    }
}

static void diffuse(pdevs_context *context, const pdevs_dess_row *row) {
    (void)context;
    const double *u = row->values[0];
    for (ptrdiff_t i = 0; i < (ptrdiff_t)row->count; i++) row->rates[0][i] = u[i - 1] - 2 * u[i] + u[i + 1];
}

Test(multi_dess, a_rod_takes_the_temperature_of_its_border) {
    pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {3}};
    pdevs_grid_dess_def def = {sizeof def, .grid = &grid, .variables = 1, .border = &(double){7},
                               .rate = diffuse};
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_add_grid_dess(model, PDEVS_NONE, NULL, &def,
                        &(pdevs_solver_def){sizeof(pdevs_solver_def), .step = 0.5}, NULL);
    pdevs_sim *sim = run_model(model, 50);
    double middle = 0;
    pdevs_view view = {sizeof view, {{1}, {1}}, .size = sizeof middle, .data = &middle};
    EXPECT_OK(pdevs_sim_read(sim, 0, &view));
    cr_expect_float_eq(middle, 7, 1e-9);
    pdevs_sim_destroy(sim);
}

Test(multi_dess, survives_any_failed_allocation) {
    for (int graph = 0; graph < 2; graph++)
        expect_survives_scarcity(build, &(struct setting){graph, true, PDEVS_RK4, 0.25, 1}, 0.5);
}

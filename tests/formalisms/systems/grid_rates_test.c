/* A rate function sees rows, whose ends depend on the workers. What it draws or fails on must not. */
#include "fixtures/runs.h"

#include <pdevs/continuous.h>

enum { WIDTH = 300, HEIGHT = 40 };

typedef void rate_fn(pdevs_context *context, const pdevs_dess_row *row);

static void build(pdevs_model *model, const void *rate) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {WIDTH, HEIGHT}};
    const pdevs_grid_dess_def def = {
        .struct_size = sizeof def, .grid = &grid, .variables = 1, .rate = *(rate_fn *const *)rate};
    const pdevs_solver_def solver = {sizeof solver, PDEVS_RK4, 1};
    pdevs_add_grid_dess(model, PDEVS_NONE, "plate", &def, &solver, NULL);
}

static void draw_in_odd_columns(pdevs_context *context, const pdevs_dess_row *row) {
    pdevs_tally(context, 0, row->count);
    for (size_t i = 0; i < row->count; i++)
        row->rates[0][i] = (row->origin[0] + i) % 2 && row->origin[1] > 2 ? pdevs_random_uniform(context) : 0;
}

Test(grid_rates, each_cell_draws_from_its_own_stream_and_counts_once) {
    rate_fn *rate = draw_in_odd_columns;
    expect_same_everywhere(build, (const void *)&rate, 1);
    expect_on_ranks(build, (const void *)&rate, 1, PDEVS_OK);
    pdevs_sim *sim = run_model(built(build, (const void *)&rate), 1);
    double cells[3];
    pdevs_stats stats = {.struct_size = sizeof stats};
    EXPECT_OK(pdevs_sim_read(sim, 0, &(pdevs_view){sizeof(pdevs_view), {{1, 5}, {3}}, 0, 8, .data = cells}));
    EXPECT_OK(pdevs_sim_stats(sim, &stats));
    cr_expect(cells[0] > 0 && cells[1] == 0 && cells[2] > 0 && cells[0] != cells[2]);
    cr_expect_eq(stats.tallies[0], (uint64_t)4 * WIDTH * HEIGHT);
    pdevs_sim_destroy(sim);
}

static void fail_from_the_right(pdevs_context *context, const pdevs_dess_row *row) {
    for (size_t i = row->count; i--;) {
        int x = (int)(row->origin[0] + i), y = (int)row->origin[1];
        row->rates[0][i] = 1;
        if (x + 10 * y >= 470 && row->values[0][i] > 0) pdevs_fail(context, "%d,%d is too hot", x, y);
    }
}

Test(grid_rates, the_first_cell_that_fails_is_named) {
    rate_fn *rate = fail_from_the_right;
    cr_expect_str_eq(expect_failure_everywhere(build, (const void *)&rate, 1, PDEVS_ERROR_CALLBACK),
                     "plate[290,18] at time 1: 290,18 is too hot");
}

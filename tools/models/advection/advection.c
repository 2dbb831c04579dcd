/* A wave that travels round a ring: du/dt = -v du/dx, with centred differences in space. */
#include "models/common.h"

#include <math.h>
#include <stdlib.h>

enum { FORM_GRID, FORM_GRAPH };
enum { WEST, EAST, NEIGHBOURS };

typedef struct advection {
    uint64_t size;
    double velocity, step;
    int method, form;
    double factor; /* -v / (2 dx) */
} advection;

static double position(const advection *wave, uint64_t point) {
    return (double)point / (double)wave->size;
}

static double exact(const advection *wave, uint64_t point, double time) {
    return sin(2 * M_PI * (position(wave, point) - wave->velocity * time));
}

static void start(void *user, uint64_t x, uint64_t y, uint64_t z, double *state) {
    (void)y, (void)z;
    state[0] = exact(user, x, 0);
}

static void row_rate(pdevs_context *context, const pdevs_dess_row *row) {
    double factor = ((const advection *)context->user)->factor;
    const double *u = row->values[0];
    double *rate = row->rates[0];
    for (ptrdiff_t i = 0; i < (ptrdiff_t)row->count; i++) rate[i] = factor * (u[i + 1] - u[i - 1]);
}

static void point_rate(pdevs_context *context, const double *state, const double *const *influencers,
                       size_t count, double *rates) {
    (void)state, (void)count;
    rates[0] = ((const advection *)context->user)->factor * (*influencers[EAST] - *influencers[WEST]);
}

static void add_grid(pdevs_app *app, const pdevs_solver_def *solver) {
    advection *wave = app->data;
    pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {wave->size}, .wrap = {true}};
    pdevs_grid_dess_def def = {.struct_size = sizeof def,
                               .grid = &grid,
                               .variables = 1,
                               .initial = start,
                               .rate = row_rate,
                               .user = wave,
                               .may_run_ahead = true};
    pdevs_add_grid_dess(app->model, PDEVS_NONE, "advection", &def, solver, NULL);
}

static bool add_graph(pdevs_app *app, const pdevs_solver_def *solver) {
    advection *wave = app->data;
    uint64_t size = wave->size;
    if (size > 100000000) return pdevs_app_refuse(app, "--form graph takes a --size up to 100000000");
    uint64_t *first = malloc((size + 1) * sizeof *first);
    uint64_t *influencers = malloc(NEIGHBOURS * size * sizeof *influencers);
    double *initial = malloc(size * sizeof *initial);
    bool allocated = first && influencers && initial;
    if (allocated) {
        for (uint64_t i = 0; i <= size; i++) first[i] = NEIGHBOURS * i;
        for (uint64_t i = 0; i < size; i++) {
            influencers[first[i] + WEST] = (i + size - 1) % size;
            influencers[first[i] + EAST] = (i + 1) % size;
            initial[i] = exact(wave, i, 0);
        }
        pdevs_multi_dess_def def = {.struct_size = sizeof def,
                                    .graph = {size, first, influencers},
                                    .variables = 1,
                                    .initial = initial,
                                    .rate = point_rate,
                                    .user = wave};
        pdevs_add_multi_dess(app->model, PDEVS_NONE, "advection", &def, solver, NULL);
    }
    free(first);
    free(influencers);
    free(initial);
    return allocated || pdevs_app_fail(app, "out of memory");
}

static bool build(pdevs_app *app) {
    static const pdevs_member fields[] = {{"u", PDEVS_SCALAR_DOUBLE, 0, 0}};
    advection *wave = app->data;
    double spacing = position(wave, 1);
    wave->factor = -wave->velocity / (2 * spacing);
    pdevs_solver_def solver = {sizeof solver, (pdevs_method)wave->method, wave->step};
    if (!pdevs_app_given(app, "step")) solver.step = spacing / (2 * fmax(fabs(wave->velocity), 1));
    if (solver.step <= 0) return pdevs_app_refuse(app, "--step must be positive");
    *app->space =
        (pdevs_space){.fields = PDEVS_MEMBERS(fields), .low = -1, .high = 1, .cell = {spacing, spacing}};
    if (wave->form == FORM_GRAPH) return add_graph(app, &solver);
    add_grid(app, &solver);
    return true;
}

typedef void point_fn(void *user, uint64_t point, double value, double exact_value);

static bool each_point(pdevs_app *app, point_fn *visit, void *user) {
    enum { BATCH = 4096 };
    const advection *wave = app->data;
    pdevs_stats stats = {.struct_size = sizeof stats};
    if (!pdevs_app_check(app, pdevs_sim_stats(app->sim, &stats))) return false;
    double values[BATCH];
    for (uint64_t first = 0; first < wave->size; first += BATCH) {
        uint64_t count = wave->size - first < BATCH ? wave->size - first : BATCH;
        pdevs_view view = {
            .struct_size = sizeof view, .box = {{first}, {count}}, .size = sizeof(double), .data = values};
        if (!pdevs_app_check(app, pdevs_sim_read(app->sim, 0, &view))) return false;
        for (uint64_t i = 0; i < count; i++)
            visit(user, first + i, values[i], exact(wave, first + i, fmax(stats.last_step_time, 0)));
    }
    return true;
}

typedef struct summary {
    uint64_t digest;
    double error, amplitude;
} summary;

static void summarise(void *user, uint64_t point, double value, double exact_value) {
    summary *all = user;
    all->digest += pdevs_digest_term(point, model_bits(value));
    all->error = fmax(all->error, fabs(value - exact_value));
    all->amplitude = fmax(all->amplitude, fabs(value));
}

static bool report(pdevs_app *app) {
    summary all = {0};
    if (!each_point(app, summarise, &all)) return false;
    app->digest = all.digest;
    pdevs_app_real(app, "error", all.error);
    pdevs_app_real(app, "amplitude", all.amplitude);
    return true;
}

typedef struct table {
    const advection *wave;
    FILE *file;
} table;

static void write_point(void *user, uint64_t point, double value, double exact_value) {
    const table *out = user;
    (void)fprintf(out->file, "%s,%s,%s\n", pdevs_app_number(position(out->wave, point)).text,
                  pdevs_app_number(value).text, pdevs_app_number(exact_value).text);
}

static bool write_profile(pdevs_app *app, const char *extension, FILE *file) {
    (void)extension;
    (void)fputs("x,u,exact\n", file);
    return each_point(app, write_point, &(table){app->data, file});
}

static const pdevs_option options[] = {
    {"size", PDEVS_SCALAR_UINT64, offsetof(advection, size), "N", "256", "mesh points", 3, 1e12},
    {"velocity", PDEVS_SCALAR_DOUBLE, offsetof(advection, velocity), "V", "1", "of the wave", -1e9, 1e9},
    {"step", PDEVS_SCALAR_DOUBLE, offsetof(advection, step), "H", NULL,
     "in time; 1 / (2 N max(1, |V|)) unless given", 0, 0},
    {"method", PDEVS_OPTION_CHOICE, offsetof(advection, method), "rk4|euler", "rk4", "of the integration", 0,
     0},
    {"form", PDEVS_OPTION_CHOICE, offsetof(advection, form), "grid|graph", "grid", "both give the same bits",
     0, 0},
};

const pdevs_app_def model_advection = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "advection",
    .summary = "a travelling wave, as differential equations on a grid",
    .help = "Solves du/dt = -V du/dx on a ring of length 1 from u = sin(2 pi x), with centred\n"
            "differences. `error` is the greatest distance from the exact wave. rk4 is stable\n"
            "while H N |V| is below 2.8; euler makes the wave grow at any step.\n"
            "A .csv output holds x, u and the exact value.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(advection),
    .until = 1,
    .outputs = ".csv",
    .has_space = true,
    .build = build,
    .report = report,
    .write = write_profile,
    .no_seed = true,
    .own_digest = true,
};

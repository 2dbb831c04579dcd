/* A wave that travels round a ring: du/dt = -v du/dx, with centred differences in space. */
#include "formats/number.h"
#include "models/model.h"

#include <pdevs/continuous.h>
#include <pdevs/state.h>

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

static void add_grid(model_run *run, const pdevs_solver_def *solver) {
    advection *wave = run->data;
    pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {wave->size}, .wrap = {true}};
    pdevs_grid_dess_def def = {.struct_size = sizeof def,
                               .grid = &grid,
                               .variables = 1,
                               .initial = start,
                               .rate = row_rate,
                               .user = wave};
    pdevs_add_grid_dess(run->model, PDEVS_NONE, "advection", &def, solver, NULL);
}

static bool add_graph(model_run *run, const pdevs_solver_def *solver) {
    advection *wave = run->data;
    uint64_t size = wave->size;
    if (size > 100000000) return problem_usage(run->fault, "--form graph takes a --size up to 100000000");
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
        pdevs_add_multi_dess(run->model, PDEVS_NONE, "advection", &def, solver, NULL);
    }
    free(first);
    free(influencers);
    free(initial);
    return allocated || problem_set(run->fault, "out of memory");
}

static bool build(model_run *run) {
    static const model_field fields[] = {{"u", FIELD_DOUBLE, 0}};
    advection *wave = run->data;
    double spacing = position(wave, 1);
    wave->factor = -wave->velocity / (2 * spacing);
    pdevs_solver_def solver = {sizeof solver, (pdevs_method)wave->method, wave->step};
    if (!options_given(&run->options, "step")) solver.step = spacing / (2 * fmax(fabs(wave->velocity), 1));
    if (solver.step <= 0) return problem_usage(run->fault, "--step must be positive");
    run->space =
        (model_space){.fields = fields, .field_count = 1, .low = -1, .high = 1, .cell = {spacing, spacing}};
    if (wave->form == FORM_GRAPH) return add_graph(run, &solver);
    add_grid(run, &solver);
    return true;
}

typedef void point_fn(void *user, uint64_t point, double value, double exact_value);

static bool each_point(model_run *run, point_fn *visit, void *user) {
    enum { BATCH = 4096 };
    const advection *wave = run->data;
    pdevs_stats stats = {.struct_size = sizeof stats};
    if (!model_check(run, pdevs_sim_stats(run->sim, &stats))) return false;
    double values[BATCH];
    for (uint64_t first = 0; first < wave->size; first += BATCH) {
        uint64_t count = wave->size - first < BATCH ? wave->size - first : BATCH;
        pdevs_view view = {
            .struct_size = sizeof view, .box = {{first}, {count}}, .size = sizeof(double), .data = values};
        if (!model_check(run, pdevs_sim_read(run->sim, 0, &view))) return false;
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
    all->digest += model_digest_term(point, model_bits(value));
    all->error = fmax(all->error, fabs(value - exact_value));
    all->amplitude = fmax(all->amplitude, fabs(value));
}

static bool report(model_run *run, model_report *out) {
    summary all = {0};
    if (!each_point(run, summarise, &all)) return false;
    out->digest = all.digest;
    model_real(out, "error", all.error);
    model_real(out, "amplitude", all.amplitude);
    return true;
}

typedef struct table {
    const advection *wave;
    FILE *file;
} table;

static void write_point(void *user, uint64_t point, double value, double exact_value) {
    const table *out = user;
    (void)fprintf(out->file, "%s,%s,%s\n", number_format(position(out->wave, point)).text,
                  number_format(value).text, number_format(exact_value).text);
}

static bool write_profile(model_run *run, const char *extension, FILE *file) {
    (void)extension;
    (void)fputs("x,u,exact\n", file);
    return each_point(run, write_point, &(table){run->data, file});
}

static const option_def options[] = {
    {"size", OPTION_COUNT, offsetof(advection, size), "N", "256", "mesh points", 3, 1e12},
    {"velocity", OPTION_REAL, offsetof(advection, velocity), "V", "1", "of the wave", -1e9, 1e9},
    {"step", OPTION_REAL, offsetof(advection, step), "H", NULL, "in time; 1 / (2 N max(1, |V|)) unless given",
     0, 0},
    {"method", OPTION_CHOICE, offsetof(advection, method), "rk4|euler", "rk4", "of the integration", 0, 0},
    {"form", OPTION_CHOICE, offsetof(advection, form), "grid|graph", "grid", "both give the same bits", 0, 0},
    {0},
};

const model_def model_advection = {
    .name = "advection",
    .summary = "a travelling wave, as differential equations on a grid",
    .help = "Solves du/dt = -V du/dx on a ring of length 1 from u = sin(2 pi x), with centred\n"
            "differences. `error` is the greatest distance from the exact wave. rk4 is stable\n"
            "while H N |V| is below 2.8; euler makes the wave grow at any step.\n"
            "A .csv output holds x, u and the exact value.\n",
    .options = options,
    .data_size = sizeof(advection),
    .until = 1,
    .outputs = ".csv",
    .has_space = true,
    .build = build,
    .report = report,
    .write = write_profile,
};

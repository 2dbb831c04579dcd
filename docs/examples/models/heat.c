/* Heat in a 3-D block as a sweep, checked against the exact solution of the difference equation.
 *
 * The block wraps along x, and its other faces are held at 0. usage: heat [THREADS] */
#include <pdevs/pdevs.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { NX = 80, NY = 37, NZ = 21, STEPS = 100 };

static const double rate = 0.125; /* stable up to 1/6 */

static void diffuse(pdevs_context *context, pdevs_block *block) {
    (void)context;
    const ptrdiff_t dy = block->stride_y, dz = block->stride_z;
    for (int32_t z = 0; z < block->depth; z++) {
        for (int32_t y = 0; y < block->height; y++) {
            const double *restrict t = (const double *)block->before[0] + y * dy + z * dz;
            double *restrict after = (double *)block->after[0] + y * dy + z * dz;
            for (ptrdiff_t x = 0; x < block->width; x++) {
                double around = t[x - 1] + t[x + 1] + t[x - dy] + t[x + dy] + t[x - dz] + t[x + dz];
                after[x] = t[x] + rate * (around - 6 * t[x]);
            }
        }
    }
    /* Every cell always moves, so the space is `restless`. */
    block->changed = (pdevs_bounds){{0, 0, 0}, {block->width, block->height, block->depth}};
    block->transitions = (uint64_t)block->width * block->height * block->depth;
}

/* A product of sines that fits the faces keeps its shape, and shrinks by the same factor in each step. */
static double mode(int waves, uint64_t x, uint64_t y, uint64_t z, int steps) {
    const double half_turns = waves * acos(-1);
    const double kx = 2 * half_turns / NX, ky = half_turns / (NY + 1), kz = half_turns / (NZ + 1);
    const double factor = 1 - 2 * rate * (3 - cos(kx) - cos(ky) - cos(kz));
    return pow(factor, steps) * sin(kx * x + 1) * sin(ky * (y + 1)) * sin(kz * (z + 1));
}

static double exact(uint64_t x, uint64_t y, uint64_t z, int steps) {
    return 100 * mode(1, x, y, z, steps) + 40 * mode(3, x, y, z, steps);
}

static void initial(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)user;
    for (size_t i = 0; i < count; i++) ((double *)states)[i] = exact(x + i, y, z, 0);
}

static pdevs_id build(pdevs_model *model) {
    const pdevs_grid_def grid = {.struct_size = sizeof grid,
                                 .extent = {NX, NY, NZ},
                                 .wrap = {true, false, false},
                                 .neighbourhood = PDEVS_VON_NEUMANN};
    const pdevs_field_def temperature = {.name = "temperature", .size = sizeof(double), .shared = true};
    const pdevs_sweep_def sweep = {.struct_size = sizeof sweep,
                                   .grid = &grid,
                                   .state_size = sizeof(double),
                                   .fields = &temperature,
                                   .field_count = 1,
                                   .restless = true,
                                   .step = diffuse};
    pdevs_id space = 0;
    pdevs_add_sweep(model, PDEVS_NONE, "block", &sweep, &space);
    pdevs_grid_generate(model, space, NULL, initial, NULL);
    return space;
}

static double temperatures[NZ][NY][NX];

static bool agrees_with_theory(void) {
    double squares = 0, error = 0;
    for (int z = 0; z < NZ; z++) {
        for (int y = 0; y < NY; y++) {
            for (int x = 0; x < NX; x++) {
                squares += pow(temperatures[z][y][x], 2);
                error += pow(temperatures[z][y][x] - exact(x, y, z, STEPS), 2);
            }
        }
    }
    printf("norm after %d steps: %.17g; of the error: %.17g\n", STEPS, sqrt(squares), sqrt(error));
    return sqrt(error) < 1e-12 * sqrt(squares); /* rounding alone */
}

int main(int argc, char **argv) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_id space = build(model);

    uint32_t threads = argc > 1 ? strtoul(argv[1], NULL, 10) : 0;
    const pdevs_sim_def options = {
        .struct_size = sizeof options, .threads = threads, .force_parallel = threads > 1};
    const pdevs_view view = {
        .struct_size = sizeof view, .box.extent = {NX, NY, NZ}, .size = sizeof(double), .data = temperatures};
    pdevs_sim *sim = NULL;
    int failed = pdevs_sim_create(model, &options, &sim) || pdevs_sim_run(sim, STEPS, NULL) ||
                 pdevs_sim_read(sim, space, &view);
    if (failed) (void)fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return failed || !agrees_with_theory();
}

/* The wave in three arrays with a frame of zeros. A band's rows run through one plane after another. */
#include "cases/wave.h"
#include "loops/bands.h"
#include "loops/loops.h"
#include "loops/memory.h"

#define MARGIN 16 /* cells before each row: one cache line */

typedef struct cube {
    size_t size, stride_y, stride_z;
    float *u[2], *velocity;
} cube;

static inline size_t row_at(const cube *grid, uint64_t row) {
    return (row / grid->size + 1) * grid->stride_z + (row % grid->size + 1) * grid->stride_y + MARGIN;
}

static size_t cells_of(const cube *grid) {
    return (grid->size + 2) * grid->stride_z + MARGIN;
}

/* It clears the frame up to the next row too. */
static void start_row(void *argument, uint64_t row) {
    const cube *grid = argument;
    size_t first = row ? row_at(grid, row) : 0;
    size_t end = row + 1 < grid->size * grid->size ? row_at(grid, row + 1) : cells_of(grid);
    for (size_t cell = first; cell < end; cell++)
        grid->u[0][cell] = grid->u[1][cell] = grid->velocity[cell] = 0;
    float *u = grid->u[0] + row_at(grid, row);
    for (size_t x = 0; x < grid->size; x++) u[x] = wave_start(row * grid->size + x);
}

static inline __attribute__((always_inline)) uint64_t step_row(const cube *grid, uint64_t row,
                                                               uint64_t step) {
    size_t first = row_at(grid, row);
    wave_step_row((ptrdiff_t)grid->size, (ptrdiff_t)grid->stride_y, (ptrdiff_t)grid->stride_z,
                  grid->u[step % 2] + first, grid->velocity + first, grid->u[1 - step % 2] + first);
    return grid->size;
}

BANDS_FOR_EACH_SIMD(step_row)

bool bare_wave(const workload *load, uint32_t threads, pdevs_simd simd, sample *out) {
    cube grid = {.size = load->size, .stride_y = (load->size + MARGIN - 1) / MARGIN * MARGIN + MARGIN};
    grid.stride_z = (grid.size + 2) * grid.stride_y;
    band_job job = {&grid, grid.size * grid.size, load->until, start_row, step_row_for(simd)};
    sample_begin(out);
    size_t cells = cells_of(&grid);
    float *reals = loop_memory(3 * cells * sizeof *reals);
    if (!reals) return problem_set(&out->fault, "out of memory");
    grid.u[0] = reals;
    grid.u[1] = reals + cells;
    grid.velocity = reals + 2 * cells;
    bool ok = bands_run(&job, threads, out);
    for (uint64_t row = 0; ok && row < job.rows; row++)
        out->digest += wave_digest(row * grid.size, grid.u[load->until % 2] + row_at(&grid, row), grid.size);
    free(reals);
    return ok;
}

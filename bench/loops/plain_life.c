/* Life on a torus, a byte a cell: the obvious loop, which the compiler vectorises. */
#include "loops/bands.h"
#include "loops/loops.h"
#include "loops/memory.h"
#include "models/common.h"

#define SEED UINT64_C(1)
#define MARGIN 64 /* before each row; it holds the wrapped ends of the rows on either side */

typedef struct torus {
    size_t size, stride;
    uint8_t *cells;
} torus;

static inline uint8_t *row_of(const torus *grid, uint64_t generation, size_t y) {
    return grid->cells + (generation % 2 * grid->size + y) * grid->stride + MARGIN;
}

static inline void wrap(uint8_t *row, size_t size) {
    row[-1] = row[size - 1];
    row[size] = row[0];
}

static void start_row(void *argument, uint64_t y) {
    const torus *grid = argument;
    uint8_t *row = row_of(grid, 0, y);
    for (size_t x = 0; x < grid->size; x++) row[x] = pdevs_mix((SEED << 32) + y * grid->size + x) & 1;
    wrap(row, grid->size);
}

static inline __attribute__((always_inline)) uint64_t step_row(const torus *grid, uint64_t y, uint64_t step) {
    ptrdiff_t size = (ptrdiff_t)grid->size;
    const uint8_t *above = row_of(grid, step, y ? y - 1 : grid->size - 1);
    const uint8_t *row = row_of(grid, step, y);
    const uint8_t *below = row_of(grid, step, y + 1 < grid->size ? y + 1 : 0);
    uint8_t *restrict next = row_of(grid, step + 1, y);
    for (ptrdiff_t x = 0; x < size; x++) {
        uint8_t alive = (uint8_t)(above[x - 1] + above[x] + above[x + 1] + row[x - 1] + row[x + 1] +
                                  below[x - 1] + below[x] + below[x + 1]);
        /* Three neighbours, or two and the cell itself. */
        next[x] = (alive | row[x]) == 3;
    }
    wrap(next, grid->size);
    return grid->size;
}

BANDS_FOR_EACH_SIMD(step_row)

bool plain_life(const workload *load, sample *out) {
    torus grid = {.size = load->size, .stride = (load->size + MARGIN - 1) / MARGIN * MARGIN + MARGIN};
    band_job job = {&grid, load->size, load->until, start_row, step_row_for(PDEVS_SIMD_BEST)};
    sample_begin(out);
    grid.cells = loop_memory(2 * grid.size * grid.stride + MARGIN);
    if (!grid.cells) return problem_set(&out->fault, "out of memory");
    bool ok = bands_run(&job, 1, out);
    for (size_t y = 0; ok && y < grid.size; y++)
        for (size_t x = 0; x < grid.size; x++)
            out->digest += pdevs_digest_term(y * grid.size + x, row_of(&grid, load->until, y)[x]);
    free(grid.cells);
    return ok;
}

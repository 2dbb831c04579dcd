/* Fire as a branch-free sweep of every cell. Phases are bits, 64 cells to a word, so that waking the
 * neighbours of those who published is a few shifts. */
#include "loops/bands.h"
#include "loops/fire_loops.h"

#include <stdlib.h>

#if PDEVS_SIMD_X86
#include <immintrin.h>
#endif

#define WORD_CELLS 64
#define MARGIN 8 /* cells between rows: one cache line */
#define SELECT(mask, yes, no) ((reals)(((mask) & (masks)(yes)) | (~(mask) & (masks)(no))))

typedef struct flags {
    uint64_t active, burning, burned;
} flags;

/* Every array has a frame. Cells that fill up a row's last word are burned. */
typedef struct field {
    const workload *load;
    size_t words, stride;
    double *temperature, *heat, *published[2];
    flags *phases;
    uint64_t *told[2]; /* who published in the step before; at first, the sparks */
} field;

static inline size_t cell_at(const field *grid, size_t x, size_t y) {
    return (y + 1) * grid->stride + MARGIN + x;
}

static inline size_t word_at(const field *grid, size_t column, size_t y) {
    return (y + 1) * (grid->words + 2) + column + 1;
}

static inline uint64_t heard(const uint64_t *told, size_t stride) {
    const uint64_t *above = told - stride;
    const uint64_t *below = told + stride;
    uint64_t near = above[0] | told[0] | below[0];
    return near | near << 1 | near >> 1 | (above[-1] | told[-1] | below[-1]) >> 63 |
           (above[1] | told[1] | below[1]) << 63;
}

#define STEP_ROW step_row_portable
#define TARGET
#define LANES 2
#define BITS_OF(mask) (((mask)[0] & 1) | ((mask)[1] & 2))
#include "loops/bare_fire_row.inc"

#if PDEVS_SIMD_X86
#define STEP_ROW step_row_avx2
#define TARGET PDEVS_TARGET_AVX2
#define LANES 4
#define BITS_OF(mask) _mm256_movemask_pd((__m256d)(mask))
#include "loops/bare_fire_row.inc"

#define STEP_ROW step_row_avx512
#define TARGET PDEVS_TARGET_AVX512
#define LANES 8
#define BITS_OF(mask) _mm512_movepi64_mask((__m512i)(mask))
#include "loops/bare_fire_row.inc"
#endif

static void start_row(void *argument, uint64_t y) {
    const field *grid = argument;
    size_t size = grid->load->size;
    size_t first = y == 0 ? 0 : cell_at(grid, 0, y);
    size_t end = cell_at(grid, 0, y + 1 == size ? y + 2 : y + 1);
    for (size_t cell = first; cell < end; cell++) {
        size_t x = cell - cell_at(grid, 0, y);
        double temperature = x < size ? workload_fire_start(grid->load, x, y) : FIRE_AMBIENT;
        bool burning = temperature >= FIRE_IGNITION;
        grid->temperature[cell] = grid->published[0][cell] = grid->published[1][cell] = temperature;
        grid->heat[cell] = burning ? FIRE_HEAT : 0;
        if (x >= grid->words * WORD_CELLS) continue;
        size_t word = word_at(grid, x / WORD_CELLS, y);
        grid->phases[word].burned |= (uint64_t)(x >= size) << x % WORD_CELLS;
        grid->told[0][word] = grid->phases[word].burning |= (uint64_t)burning << x % WORD_CELLS;
    }
}

bool bare_fire(const workload *load, uint32_t threads, pdevs_simd simd, sample *out) {
    band_job job = {
        .rows = load->size, .steps = load->until, .start_row = start_row, .step_row = step_row_portable};
    simd = pdevs_simd_choose(simd);
#if PDEVS_SIMD_X86
    if (simd == PDEVS_SIMD_AVX2) job.step_row = step_row_avx2;
    if (simd == PDEVS_SIMD_AVX512) job.step_row = step_row_avx512;
#endif
    sample_begin(out);
    field grid = {.load = load, .words = (load->size + WORD_CELLS - 1) / WORD_CELLS};
    grid.stride = grid.words * WORD_CELLS + MARGIN;
    size_t cells = cell_at(&grid, 0, load->size + 1);
    size_t words = word_at(&grid, 0, load->size + 1);
    double *reals = aligned_alloc(MARGIN * sizeof *reals, 4 * cells * sizeof *reals);
    uint64_t *told = calloc(2 * words, sizeof *told);
    grid.phases = calloc(words, sizeof *grid.phases);
    bool ok = reals && told && grid.phases;
    if (ok) {
        grid.temperature = reals;
        grid.heat = reals + cells;
        for (size_t i = 0; i < 2; i++) {
            grid.published[i] = reals + (2 + i) * cells;
            grid.told[i] = told + i * words;
        }
        job.grid = &grid;
        ok = bands_run(&job, threads, out);
    }
    if (ok) out->digest = fire_digest(grid.temperature + cell_at(&grid, 0, 0), load->size, grid.stride);
    free(reals);
    free(told);
    free(grid.phases);
    return ok || problem_set(&out->fault, "out of memory");
}

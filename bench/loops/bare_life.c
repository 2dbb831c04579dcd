/* Life on a torus at one bit a cell: the neighbours of a word's 64 cells are added at once, digit by digit.
 */
#include "loops/bands.h"
#include "loops/loops.h"
#include "loops/memory.h"
#include "models/common.h"

#define SEED UINT64_C(1)
#define WORD_CELLS 64
#define MARGIN 8 /* words before each row: one cache line */

/* Cell x is bit x % 64 of word x / 64. The bits before and after a row repeat its far ends. */
typedef struct torus {
    size_t size, words, stride;
    uint64_t *cells;
} torus;

static inline uint64_t *row_of(const torus *grid, uint64_t generation, size_t y) {
    return grid->cells + (generation % 2 * grid->size + y) * grid->stride + MARGIN;
}

static inline uint64_t cell_of(const uint64_t *row, size_t x) {
    return row[x / WORD_CELLS] >> x % WORD_CELLS & 1;
}

static inline void wrap(uint64_t *row, size_t size) {
    size_t used = size % WORD_CELLS;
    uint64_t *last = row + size / WORD_CELLS;
    row[-1] = cell_of(row, size - 1) << (WORD_CELLS - 1);
    *last = used ? (*last & ((UINT64_C(1) << used) - 1)) | (row[0] & 1) << used : row[0];
}

static void start_row(void *argument, uint64_t y) {
    const torus *grid = argument;
    uint64_t *row = row_of(grid, 0, y);
    for (size_t word = 0; word <= grid->words; word++) row[word] = row_of(grid, 1, y)[word] = 0;
    for (size_t x = 0; x < grid->size; x++)
        row[x / WORD_CELLS] |= (pdevs_mix((SEED << 32) + y * grid->size + x) & 1) << x % WORD_CELLS;
    wrap(row, grid->size);
}

/* 64 numbers of two binary digits. */
typedef struct sums {
    uint64_t low, high;
} sums;

static inline sums add_three(uint64_t a, uint64_t b, uint64_t c) {
    return (sums){a ^ b ^ c, (a & b) | (c & (a | b))};
}

/* Of each cell's west and east neighbours, and `middle`. */
static inline sums add_across(const uint64_t *word, uint64_t middle) {
    return add_three(word[0] << 1 | word[-1] >> (WORD_CELLS - 1), middle,
                     word[0] >> 1 | word[1] << (WORD_CELLS - 1));
}

static inline __attribute__((always_inline)) void step_words(size_t words, const uint64_t *above,
                                                             const uint64_t *row, const uint64_t *below,
                                                             uint64_t *restrict next) {
    for (size_t i = 0; i < words; i++) {
        sums north = add_across(above + i, above[i]);
        sums level = add_across(row + i, 0);
        sums south = add_across(below + i, below[i]);
        sums ones = add_three(north.low, level.low, south.low);
        sums twos = add_three(north.high, level.high, south.high);
        uint64_t two_or_three = (ones.high ^ twos.low) & ~twos.high;
        next[i] = two_or_three & (ones.low | row[i]);
    }
}

static inline __attribute__((always_inline)) uint64_t step_row(const torus *grid, uint64_t y, uint64_t step) {
    size_t size = grid->size;
    uint64_t *next = row_of(grid, step + 1, y);
    step_words(grid->words, row_of(grid, step, y ? y - 1 : size - 1), row_of(grid, step, y),
               row_of(grid, step, y + 1 < size ? y + 1 : 0), next);
    wrap(next, size);
    return size;
}

BANDS_FOR_EACH_SIMD(step_row)

bool bare_life(const workload *load, uint32_t threads, pdevs_simd simd, sample *out) {
    torus grid = {.size = load->size, .words = (load->size + WORD_CELLS - 1) / WORD_CELLS};
    grid.stride = (grid.words + MARGIN - 1) / MARGIN * MARGIN + MARGIN;
    band_job job = {&grid, load->size, load->until, start_row, step_row_for(simd)};
    sample_begin(out);
    grid.cells = loop_memory((2 * grid.size * grid.stride + MARGIN) * sizeof *grid.cells);
    if (!grid.cells) return problem_set(&out->fault, "out of memory");
    bool ok = bands_run(&job, threads, out);
    for (size_t y = 0; ok && y < grid.size; y++)
        for (size_t x = 0; x < grid.size; x++)
            out->digest += pdevs_digest_term(y * grid.size + x, cell_of(row_of(&grid, load->until, y), x));
    free(grid.cells);
    return ok;
}

/* The example rules heat, brain and forest as bare loops: a torus of aligned rows, with a ghost cell at each
 * end.
 */
#include "loops/bands.h"
#include "loops/loops.h"
#include "loops/memory.h"

#include <pdevs/app.h>

#include <string.h>

#define SEED UINT64_C(1)
#define LINE 64 /* bytes before each row */
#define STAGGER                                                                                              \
    2048 /* bytes between the two arrays, so that their rows are in different sets of the cache              \
          */
#define ROW_INLINE static inline __attribute__((always_inline))

typedef struct torus {
    size_t size, cell, stride; /* the last two in bytes */
    unsigned char *cells[2];
    const struct rule *rule;
} torus;

struct rule {
    size_t cell;
    uint32_t (*start)(uint64_t random); /* the cell's bits */
    row_fn *(*step_row_for)(pdevs_simd simd);
};

typedef struct rows {
    const void *above, *level, *below;
    void *next;
} rows;

ROW_INLINE unsigned char *row_of(const torus *grid, uint64_t step, size_t y) {
    return grid->cells[step % 2] + y * grid->stride;
}

ROW_INLINE rows rows_around(const torus *grid, uint64_t y, uint64_t step) {
    return (rows){row_of(grid, step, y ? y - 1 : grid->size - 1), row_of(grid, step, y),
                  row_of(grid, step, y + 1 < grid->size ? y + 1 : 0), row_of(grid, step + 1, y)};
}

ROW_INLINE uint64_t wrap(unsigned char *row, size_t size, size_t cell) {
    memcpy(row - cell, row + (size - 1) * cell, cell);
    memcpy(row + size * cell, row, cell);
    return size;
}

ROW_INLINE void heat_cells(ptrdiff_t size, const float *restrict a, const float *restrict b,
                           const float *restrict c, float *restrict next) {
    for (ptrdiff_t x = 0; x < size; x++)
        next[x] = b[x] + 0.2F * (((a[x] + c[x]) + (b[x - 1] + b[x + 1])) - 4 * b[x]);
}

ROW_INLINE uint64_t heat_row(const torus *grid, uint64_t y, uint64_t step) {
    rows at = rows_around(grid, y, step);
    heat_cells((ptrdiff_t)grid->size, at.above, at.level, at.below, at.next);
    return wrap(at.next, grid->size, sizeof(float));
}

/* Off is 0, on 1 and dying 2. */
ROW_INLINE void brain_cells(ptrdiff_t size, const uint8_t *restrict a, const uint8_t *restrict b,
                            const uint8_t *restrict c, uint8_t *restrict next) {
    for (ptrdiff_t x = 0; x < size; x++) {
        uint8_t on = (a[x - 1] & 1) + (a[x] & 1) + (a[x + 1] & 1) + (b[x - 1] & 1) + (b[x + 1] & 1) +
                     (c[x - 1] & 1) + (c[x] & 1) + (c[x + 1] & 1);
        next[x] = (uint8_t)((b[x] & 1) << 1) | ((b[x] == 0) & (on == 2));
    }
}

ROW_INLINE uint64_t brain_row(const torus *grid, uint64_t y, uint64_t step) {
    rows at = rows_around(grid, y, step);
    brain_cells((ptrdiff_t)grid->size, at.above, at.level, at.below, at.next);
    return wrap(at.next, grid->size, 1);
}

/* Empty is 0, a tree 1 and burning 2. The draw is a cheap hash, weaker than a rule's. */
ROW_INLINE void forest_cells(int size, uint32_t key, const uint8_t *restrict a, const uint8_t *restrict b,
                             const uint8_t *restrict c, uint8_t *restrict next) {
    for (int x = 0; x < size; x++) {
        uint32_t r = key + (uint32_t)x * 0x9e3779b9;
        r = (r ^ r >> 16) * 0x7feb352d;
        r = (r ^ r >> 15) * 0x846ca68b;
        r ^= r >> 16;
        uint8_t lit = ((a[x] | c[x] | b[x - 1] | b[x + 1]) >> 1) | (r < (uint32_t)(0.0001 * 0x1p32));
        uint8_t grown = r < (uint32_t)(0.01 * 0x1p32);
        next[x] = ((b[x] == 0) & grown) | (b[x] & 1) * (1 + lit);
    }
}

ROW_INLINE uint64_t forest_row(const torus *grid, uint64_t y, uint64_t step) {
    rows at = rows_around(grid, y, step);
    forest_cells((int)grid->size, (uint32_t)pdevs_mix(pdevs_mix(SEED + step) + y), at.above, at.level,
                 at.below, at.next);
    return wrap(at.next, grid->size, 1);
}

BANDS_FOR_EACH_SIMD(heat_row)
BANDS_FOR_EACH_SIMD(brain_row)
BANDS_FOR_EACH_SIMD(forest_row)

static uint32_t start_heat(uint64_t random) {
    uint32_t bits = 0;
    memcpy(&bits, &(float){(float)(random >> 40) * 0x1p-24F}, sizeof bits);
    return bits;
}

static uint32_t start_brain(uint64_t random) {
    return random % 3;
}

static uint32_t start_forest(uint64_t random) {
    return random & 1;
}

static void start_row(void *argument, uint64_t y) {
    const torus *grid = argument;
    unsigned char *row = row_of(grid, 0, y);
    memset(row_of(grid, 1, y), 0, grid->size * grid->cell);
    for (size_t x = 0; x < grid->size; x++) {
        uint32_t bits = grid->rule->start(pdevs_mix((SEED << 32) + y * grid->size + x));
        memcpy(row + x * grid->cell, grid->cell == 1 ? (void *)&(uint8_t){bits} : (void *)&bits, grid->cell);
    }
    wrap(row, grid->size, grid->cell);
}

static uint64_t digest_of(const torus *grid, uint64_t step) {
    uint64_t digest = 0;
    for (size_t i = 0; i < grid->size * grid->size; i++) {
        const unsigned char *cell = row_of(grid, step, i / grid->size) + i % grid->size * grid->cell;
        uint32_t bits = *cell;
        if (grid->cell > 1) memcpy(&bits, cell, sizeof bits);
        digest += pdevs_digest_term(i, bits);
    }
    return digest;
}

bool bare_torus(const workload *load, uint32_t threads, pdevs_simd simd, sample *out) {
    static const struct rule rules[] = {[HEAT_RULE] = {sizeof(float), start_heat, heat_row_for},
                                        [BRAIN_RULE] = {1, start_brain, brain_row_for},
                                        [FOREST_RULE] = {1, start_forest, forest_row_for}};
    const struct rule *rule = &rules[load->kind];
    if (!rule->step_row_for) return problem_set(&out->fault, "this workload is not on a torus");
    torus grid = {load->size, rule->cell, (load->size + 1) * rule->cell / LINE * LINE + LINE, .rule = rule};
    band_job job = {&grid, load->size, load->until, start_row, rule->step_row_for(simd)};
    sample_begin(out);
    size_t bytes =
        (grid.size * grid.stride + LINE + 2 * STAGGER - 1) / (2 * STAGGER) * (2 * STAGGER) + STAGGER;
    unsigned char *memory = loop_memory(2 * bytes);
    if (!memory) return problem_set(&out->fault, "out of memory");
    for (size_t i = 0; i < 2; i++) grid.cells[i] = memory + i * bytes + LINE;
    bool ok = bands_run(&job, threads, out);
    if (ok) out->digest = digest_of(&grid, load->until);
    free(memory);
    return ok;
}

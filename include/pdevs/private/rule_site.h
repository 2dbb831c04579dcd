/* One cell's turn under a rule: what it knows, what it leaves behind, and its draws. Nothing here is for
 * users, but the draws keep their values from release to release. */
#ifndef PDEVS_PRIVATE_RULE_SITE_H
#define PDEVS_PRIVATE_RULE_SITE_H

#include <pdevs/private/compiler.h>
#include <pdevs/private/rule_def.h>

/* Wider blocks are taken in strips, so that a row's counts fit in 16 bits. */
#define PDEVS__STRIP 4096
#define PDEVS__MOST_UNITS (UINT16_MAX / PDEVS__STRIP)

/* One row of a strip. The compiler keeps it in registers, and drops what the rule does not use. */
struct pdevs__row {
    int64_t start[3];
    double time;
    uint32_t pass;
    uint64_t key;
    int32_t first_failure;
    uint64_t tallies[PDEVS_TALLIES];
    uint16_t units[PDEVS_TALLIES];
    struct pdevs__probe *probe;
    uint8_t hidden_zero; /* the compiler cannot see its value */
    bool has_masks;      /* comparisons go to mask registers, as in AVX-512 */
};

/* A loop that mixes widths pays for each conversion, so it reads the one that suits its fields. */
struct pdevs__flag {
    uint8_t narrow;
    uint32_t wide;
};

typedef struct pdevs_site {
    const struct pdevs__row *row;
    pdevs_context *context; /* only when a failure is to be reported */
    int32_t column;
    uint32_t draws;
    struct pdevs__flag awake, failed;
    bool placed, timed; /* the rule has read its position; the time or the pass */
    uint64_t tallies[PDEVS_TALLIES];
    uint8_t units[PDEVS_TALLIES]; /* the amounts that the compiler knows to be 0 or 1 */
} pdevs_site;

PDEVS__ASSERT(PDEVS_TALLIES == 8, "PDEVS__EACH_TALLY names them all");

PDEVS__BEGIN_EXACT

PDEVS__INLINE void pdevs__raise(struct pdevs__flag *flag) {
    flag->narrow = 1;
    flag->wide = 1;
}

PDEVS__INLINE uint64_t pdevs__mix(uint64_t z) {
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

/* Each run of 2^32 cells along x has a key of its own, so that a cell needs only 32-bit arithmetic. */
PDEVS__INLINE uint64_t pdevs__row_key(uint64_t key, uint64_t x, uint64_t y, uint64_t z) {
    return pdevs__mix(pdevs__mix(key ^ (z << 8 | x >> 32)) + y * UINT64_C(0x9e3779b97f4a7c15));
}

/* Three rounds of multiply and xorshift. The halves of the key enter at different rounds, or rows would be
 * shifted copies of each other. Adding the first round to the last lets values repeat within a row, as random
 * ones do. */
PDEVS__INLINE uint32_t pdevs__draw(uint64_t key, uint32_t x, uint32_t number) {
    uint32_t first = x * 0x9e3779b9U + ((uint32_t)key + number * 0x632be5abU);
    first = (first ^ first >> 17) * 0xed5ad4bbU;
    uint32_t bits = (first ^ first >> 11) + ((uint32_t)(key >> 32) + number * 0x85ebca6bU);
    bits *= 0xac4c1b51U;
    bits = (bits ^ bits >> 15) * 0x31848babU;
    return (bits ^ bits >> 14) + first;
}

/* Returns whether to report it now. */
PDEVS__INLINE bool pdevs__note_failure(pdevs_site *here) {
    pdevs__raise(&here->failed);
    return here->context;
}

PDEVS__INLINE void pdevs__add_tally(pdevs_site *here, uint32_t counter, uint64_t amount) {
    here->awake.narrow |= amount != 0;
    here->awake.wide |= amount != 0;
    bool is_unit = amount <= 1 && here->units[counter] < PDEVS__MOST_UNITS;
    if (__builtin_constant_p(is_unit) && is_unit) {
        here->units[counter] = (uint8_t)(here->units[counter] + amount);
    } else {
        here->tallies[counter] += amount;
    }
}

/* Whether an offset is the cell or a neighbour. Compilers decide this form from the bounds of a user's loop,
 * and then find that loop small enough to unroll. */
PDEVS__INLINE bool pdevs__reaches(int dimensions, int shape, int radius, int dx, int dy, int dz) {
    const int along_y = dimensions > 1 ? radius : 0, along_z = dimensions > 2 ? radius : 0;
    return (dx >= -radius) & (dx <= radius) & (dy >= -along_y) & (dy <= along_y) & (dz >= -along_z) &
           (dz <= along_z) &
           (shape == PDEVS_MOORE || __builtin_abs(dx) + __builtin_abs(dy) + __builtin_abs(dz) <= radius);
}

/* In elements. */
PDEVS__INLINE ptrdiff_t pdevs__offset(pdevs_site *here, int dimensions, int shape, int radius, int dx, int dy,
                                      int dz, ptrdiff_t stride_y, ptrdiff_t stride_z) {
    if (pdevs__reaches(dimensions, shape, radius, dx, dy, dz)) return dx + dy * stride_y + dz * stride_z;
    if (pdevs__note_failure(here)) {
        pdevs_fail(here->context, "the rule read the offset (%d, %d, %d), outside its neighbourhood", dx, dy,
                   dz);
    }
    return 0;
}

/* Each field is one byte, so its offset in the cell is its number. */
PDEVS__INLINE ptrdiff_t pdevs__note_near(bool is_bools, const pdevs_site *here, size_t field,
                                         ptrdiff_t offset) {
    if (is_bools && here->row->probe) here->row->probe->read[field][offset] = 1;
    return offset;
}

PDEVS__INLINE void pdevs__note_count(bool is_bools, const pdevs_site *here, size_t field) {
    if (is_bools && here->row->probe) here->row->probe->counted |= 1U << field;
}

PDEVS__INLINE void pdevs__begin_row(struct pdevs__row *row, const pdevs_block *block, double time,
                                    uint64_t key, int32_t x, int32_t y, int32_t z) {
    uint8_t zero = 0;
    __asm__("" : "+r"(zero));
    row->start[0] = (int64_t)block->origin[0] + x;
    row->start[1] = (int64_t)block->origin[1] + y;
    row->start[2] = (int64_t)block->origin[2] + z;
    row->time = time;
    row->pass = block->pass;
    row->key = pdevs__row_key(key, (uint64_t)row->start[0], (uint64_t)row->start[1], (uint64_t)row->start[2]);
    row->first_failure = INT32_MAX;
    row->probe = NULL;
    row->hidden_zero = zero;
    row->has_masks = false;
    PDEVS__EACH_TALLY(i, row->tallies[i] = row->units[i] = 0)
}

PDEVS__INLINE void pdevs__begin_site(pdevs_site *here, const struct pdevs__row *row, pdevs_context *context,
                                     int32_t column) {
    here->row = row;
    here->context = context;
    here->column = column;
    here->draws = 0;
    here->awake.wide = here->awake.narrow = 0;
    here->failed.wide = here->failed.narrow = 0;
    here->placed = here->timed = false;
    PDEVS__EACH_TALLY(i, here->tallies[i] = here->units[i] = 0)
}

PDEVS__INLINE void pdevs__end_site(const pdevs_site *here, struct pdevs__row *row) {
    int32_t failure = here->failed.wide ? here->column : INT32_MAX;
    row->first_failure = failure < row->first_failure ? failure : row->first_failure;
    PDEVS__EACH_TALLY(i, row->tallies[i] += here->tallies[i])
    PDEVS__EACH_TALLY(i, row->units[i] = (uint16_t)(row->units[i] + here->units[i]))
}

/* For try_cell. */
PDEVS__INLINE void pdevs__begin_trial(pdevs_site *here, struct pdevs__row *row, pdevs_context *context,
                                      const pdevs_block *block, int32_t x, int32_t y, int32_t z) {
    if (context) pdevs_block_cell(context, block, x, y, z);
    pdevs__begin_row(row, block, context ? context->time : 0,
                     context ? pdevs__rule_key(context, block->pass) : 0, x, y, z);
    pdevs__begin_site(here, row, context, 0);
}

PDEVS__INLINE void pdevs__end_probe(const pdevs_site *here, bool busy, struct pdevs__probe *probe) {
    probe->busy = busy;
    probe->failed = here->failed.wide;
    probe->placed = here->placed;
    probe->timed = here->timed;
    probe->drew = here->draws;
    PDEVS__EACH_TALLY(i, probe->tallies[i] = here->tallies[i] + here->units[i])
}

PDEVS__END_EXACT

#endif

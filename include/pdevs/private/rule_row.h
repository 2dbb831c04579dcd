/* The parts of a rule's loop that do not depend on its fields. Nothing here is for users, but programs carry
 * this code with them: pdevs_rule grows only at its end, and the draws keep their values. */
#ifndef PDEVS_PRIVATE_RULE_ROW_H
#define PDEVS_PRIVATE_RULE_ROW_H

#include <pdevs/members.h>
#include <pdevs/private/compiler.h>
#include <pdevs/sweep.h>

PDEVS_BEGIN_C

struct pdevs__version {
    pdevs_sweep_fn *step;
    double (*multiply_add)(double a, double b, double c); /* compiled alike: it shows whether `step` fuses */
};

struct pdevs_rule {
    size_t struct_size;
    const char *name;
    size_t state_size, field_count;
    const pdevs_field_def *fields;
    const pdevs_member *members; /* one for each field */
    uint32_t dimensions;
    pdevs_neighbourhood neighbourhood;
    uint32_t radius, lanes;
    bool has_parameters;
    struct pdevs__version versions[3]; /* from PDEVS_SIMD_PORTABLE on */
    /* Runs the rule on one cell and writes nothing. With a context it reports a failure. Returns whether the
     * cell would do nothing, wherever it lay. */
    bool (*try_cell)(pdevs_context *context, const void *user, const pdevs_block *block, int32_t x, int32_t y,
                     int32_t z);
};

/* What the draws of one pass start from. Being pure, the call goes from a rule that makes none. */
PDEVS_API __attribute__((pure)) uint64_t pdevs__rule_key(const pdevs_context *context, uint32_t pass);

PDEVS_END_C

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
    uint8_t hidden_zero;
    bool has_masks;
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
    bool placed; /* the rule has read its position */
    uint64_t tallies[PDEVS_TALLIES];
    uint8_t units[PDEVS_TALLIES]; /* the amounts that the compiler knows to be 0 or 1 */
} pdevs_site;

struct pdevs__no_parameters {
    char none;
};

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

PDEVS__INLINE int pdevs__distance(int offset) {
    return offset < 0 ? -offset : offset;
}

/* Whether an offset is the cell or a neighbour. */
PDEVS__INLINE bool pdevs__reaches(int dimensions, int shape, int radius, int dx, int dy, int dz) {
    int x = pdevs__distance(dx), y = pdevs__distance(dy), z = pdevs__distance(dz);
    return x <= radius && y <= (dimensions > 1 ? radius : 0) && z <= (dimensions > 2 ? radius : 0) &&
           (shape == PDEVS_MOORE || x + y + z <= radius);
}

/* In elements. The test costs nothing for constant offsets. */
PDEVS__INLINE ptrdiff_t pdevs__offset(pdevs_site *here, int dimensions, int shape, int radius, int dx, int dy,
                                      int dz, ptrdiff_t stride_y, ptrdiff_t stride_z) {
    if (pdevs__reaches(dimensions, shape, radius, dx, dy, dz)) return dx + dy * stride_y + dz * stride_z;
    if (pdevs__note_failure(here)) {
        pdevs_fail(here->context, "the rule read the offset (%d, %d, %d), outside its neighbourhood", dx, dy,
                   dz);
    }
    return 0;
}

PDEVS__INLINE void pdevs__begin_row(struct pdevs__row *row, const pdevs_block *block, double time,
                                    uint64_t key, int32_t x, int32_t y, int32_t z) {
    row->start[0] = (int64_t)block->origin[0] + x;
    row->start[1] = (int64_t)block->origin[1] + y;
    row->start[2] = (int64_t)block->origin[2] + z;
    row->time = time;
    row->pass = block->pass;
    uint8_t zero = 0;
    __asm__("" : "+r"(zero));
    row->hidden_zero = zero;
    row->key = pdevs__row_key(key, (uint64_t)row->start[0], (uint64_t)row->start[1], (uint64_t)row->start[2]);
    row->first_failure = INT32_MAX;
    row->has_masks = false;
    PDEVS__UNROLL
    for (int i = 0; i < PDEVS_TALLIES; i++) {
        row->tallies[i] = 0;
        row->units[i] = 0;
    }
}

PDEVS__INLINE void pdevs__begin_site(pdevs_site *here, const struct pdevs__row *row, pdevs_context *context,
                                     int32_t column) {
    here->row = row;
    here->context = context;
    here->column = column;
    here->draws = 0;
    here->awake.wide = here->awake.narrow = 0;
    here->failed.wide = here->failed.narrow = 0;
    here->placed = false;
    PDEVS__UNROLL
    for (int i = 0; i < PDEVS_TALLIES; i++) {
        here->tallies[i] = 0;
        here->units[i] = 0;
    }
}

/* For try_cell. */
PDEVS__INLINE void pdevs__begin_trial(pdevs_site *here, struct pdevs__row *row, pdevs_context *context,
                                      const pdevs_block *block, int32_t x, int32_t y, int32_t z) {
    if (context) pdevs_block_cell(context, block, x, y, z);
    pdevs__begin_row(row, block, context ? context->time : 0,
                     context ? pdevs__rule_key(context, block->pass) : 0, x, y, z);
    pdevs__begin_site(here, row, context, 0);
}

PDEVS__INLINE void pdevs__end_site(const pdevs_site *here, struct pdevs__row *row) {
    int32_t failure = here->failed.wide ? here->column : INT32_MAX;
    row->first_failure = failure < row->first_failure ? failure : row->first_failure;
    PDEVS__UNROLL
    for (int i = 0; i < PDEVS_TALLIES; i++) {
        row->tallies[i] += here->tallies[i];
        row->units[i] = (uint16_t)(row->units[i] + here->units[i]);
    }
}

/* What a block's rows have found so far. */
struct pdevs__report {
    pdevs_bounds bounds;
    uint64_t transitions, tallies[PDEVS_TALLIES];
};

PDEVS__INLINE void pdevs__widen(pdevs_bounds *bounds, int axis, int32_t low, int32_t high) {
    bounds->low[axis] = low < bounds->low[axis] ? low : bounds->low[axis];
    bounds->high[axis] = high > bounds->high[axis] ? high : bounds->high[axis];
}

PDEVS__INLINE void pdevs__begin_report(struct pdevs__report *report, const pdevs_block *block) {
    report->bounds = block->changed;
    report->transitions = 0;
    PDEVS__UNROLL
    for (int i = 0; i < PDEVS_TALLIES; i++) report->tallies[i] = 0;
}

PDEVS__INLINE void pdevs__end_row(struct pdevs__report *report, const struct pdevs__row *row, bool any,
                                  int32_t y, int32_t z) {
    PDEVS__UNROLL
    for (int i = 0; i < PDEVS_TALLIES; i++) report->tallies[i] += row->tallies[i] + row->units[i];
    if (!any) return;
    pdevs__widen(&report->bounds, 1, y, y + 1);
    pdevs__widen(&report->bounds, 2, z, z + 1);
}

/* Strips end at multiples of their width in the grid, so that each row has one key. */
PDEVS__INLINE int32_t pdevs__strip_width(const pdevs_block *block, int32_t x) {
    int32_t room = PDEVS__STRIP - (int32_t)((block->origin[0] + (uint64_t)x) % PDEVS__STRIP);
    return block->width - x < room ? block->width - x : room;
}

PDEVS__INLINE uint64_t pdevs__word_at(const unsigned char *bytes) {
    uint64_t word;
    __builtin_memcpy(&word, bytes, sizeof word);
    return word;
}

/* Whether a strip of several vectors has had a transition in its first and in its last. It is then reported
 * whole, and later rows need not mark their columns. */
PDEVS__INLINE bool pdevs__spans_strip(void *columns, size_t size, int32_t width) {
    unsigned char *bytes = (unsigned char *)columns;
    size_t length = (size_t)width * size;
    if (length < 4 * 64) return false;
    uint64_t first = 0, last = 0;
    PDEVS__UNROLL
    for (size_t i = 0; i < 64; i += 8) {
        first |= pdevs__word_at(bytes + i);
        last |= pdevs__word_at(bytes + (length - 1) / 64 * 64 + i);
    }
    if (!first || !last) return false;
    bytes[0] = bytes[length - 1] = 1;
    return true;
}

/* `columns` has `size` bytes for each x of the strip, which are not all zero if a cell there made a
 * transition. They are zero from `width` to the end of its vector. */
PDEVS__INLINE void pdevs__end_strip(struct pdevs__report *report, const void *columns, size_t size, int32_t x,
                                    int32_t width) {
    const unsigned char *bytes = (const unsigned char *)columns;
    size_t low = 0, high = ((size_t)width * size + 7) / 8 * 8;
    while (low < high && !pdevs__word_at(bytes + low)) low += 8;
    if (low == high) return;
    while (!pdevs__word_at(bytes + high - 8)) high -= 8;
    while (!bytes[low]) low++;
    while (!bytes[high - 1]) high--;
    pdevs__widen(&report->bounds, 0, x + (int32_t)(low / size), x + (int32_t)((high - 1) / size) + 1);
}

/* Columns of bytes hold counts, since a loop that widened each byte to sum it would take a third longer. This
 * adds them up, and zeroes them. */
PDEVS__INLINE uint32_t pdevs__drain(void *columns, int32_t width) {
    unsigned char *bytes = (unsigned char *)columns;
    uint32_t sum = 0;
    for (int32_t x = 0; x < width; x += 64) {
        uint16_t part = 0;
        _Pragma("GCC unroll 1") for (int i = 0; i < 64; i++) part = (uint16_t)(part + bytes[x + i]);
        sum += part;
    }
    __builtin_memset(bytes, 0, (size_t)width);
    return sum;
}

/* A cell that only stays awake is reported changed too: a second report would cost more than the neighbours
 * that this wakes. */
PDEVS__INLINE void pdevs__end_report(const struct pdevs__report *report, pdevs_context *context,
                                     pdevs_block *block) {
    block->changed = report->bounds;
    block->transitions = report->transitions;
    PDEVS__UNROLL
    for (uint32_t i = 0; i < PDEVS_TALLIES; i++) {
        if (report->tallies[i]) pdevs_tally(context, i, report->tallies[i]);
    }
}

PDEVS__END_EXACT

#endif

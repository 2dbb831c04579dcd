/* The truth table of a rule whose fields are all bools, found by calling it.
 *
 * A *tap* is one field of one cell in the box around the cell that steps. An *input* is a set of taps of
 * which only the number of ones matters: a single tap, or the neighbours that the rule counts. The table has
 * an entry for each combination of these numbers. */
#ifndef PDEVS_ENGINE_SWEEP_BITS_TABLE_H
#define PDEVS_ENGINE_SWEEP_BITS_TABLE_H

#include "formalisms/sweep/spec.h"

/* Of an index. So many entries take some 20 ms to fill. */
#define TABLE_DIGITS 18
#define NO_INPUT UINT8_MAX

/* The bits of an entry are the new fields, whether the cell makes a transition, the tally bits, and this. */
#define ENTRY_IS_POSSIBLE ((uint64_t)1 << 63)
#define MAX_TALLY_BITS (62 - TABLE_DIGITS)

struct table_input {
    uint32_t taps;
    uint8_t shift, digits; /* its number's place in an index */
};

/* One binary digit of what a cell adds to a tally. */
struct tally_bit {
    uint8_t counter, digit;
};

struct table {
    const struct sweep_spec *spec;
    uint32_t field_count, digits;
    int32_t side[3];
    uint32_t volume; /* of the box. Tap number field * volume + n is in its cell n. */
    /* By tap. The cell's own fields are the low digits of an index and are no inputs, but may also be counted
     * in one. */
    uint8_t *input_of;
    uint32_t input_count, tally_bit_count;
    struct table_input inputs[TABLE_DIGITS];
    struct tally_bit tally_bits[MAX_TALLY_BITS];
    uint64_t *entries;
};

/* False if there is none: then `*why_not` says so, or is NULL when out of memory. Free it either way. */
bool pdevs__table_make(struct table *table, const struct sweep_spec *spec, const pdevs_allocator *memory,
                       const char **why_not);
void pdevs__table_free(struct table *table, const pdevs_allocator *memory);

static inline uint64_t transition_bit(const struct table *table) {
    return (uint64_t)1 << table->field_count;
}

static inline uint32_t own_tap(const struct table *table, uint32_t field) {
    return field * table->volume + table->volume / 2;
}

static inline pdevs_offset tap_offset(const struct table *table, uint32_t tap) {
    const int32_t *side = table->side, n = (int32_t)(tap % table->volume);
    return (pdevs_offset){n % side[0] - side[0] / 2, n / side[0] % side[1] - side[1] / 2,
                          n / side[0] / side[1] - side[2] / 2};
}

/* How many of the 3 x 3 taps around this one, in its plane, belong to an input. 0 at the edge of the box. */
uint32_t pdevs__table_count_square(const struct table *table, const uint8_t *input_of, uint32_t tap,
                                   uint32_t input);

#endif

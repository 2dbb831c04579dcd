/* A table as a circuit: adders count the taps of each input, and a decision diagram over their digits gives
 * each bit of an entry. Every gate works on a *bundle* of a few dozen vectors of cells before the next one
 * does, so that interpreting it costs little. A *wire* is the scratch memory that holds one bit of each such
 * cell. */
#ifndef PDEVS_ENGINE_SWEEP_BITS_CIRCUIT_H
#define PDEVS_ENGINE_SWEEP_BITS_CIRCUIT_H

#include "engine/sweep/bits/table.h"

/* With the inputs a, b and c. */
enum gate_kind {
    GATE_ZERO,
    GATE_LOAD,   /* `field`, at `offset` from each cell */
    GATE_SQUARE, /* the four digits of the sum of the 3 x 3 such taps around `offset` */
    GATE_NOT,
    GATE_AND,
    GATE_AND_NOT, /* a & ~b */
    GATE_OR,
    GATE_XOR,
    GATE_CHOOSE,     /* a ? b : c */
    GATE_CHOOSE_NOT, /* a ? ~b : c */
    GATE_ADD_TWO,    /* the two digits of a + b */
    GATE_ADD_THREE,
    GATE_STORE, /* a is the new `field`; gives the cells in which that changes it */
    /* The square, a diagram and the store in one, at half the cost, for a lone field that depends only on
     * itself and on that sum. */
    GATE_STEP_BY_SQUARE,
    GATE_TALLY, /* the cells of a add `tally` */
    GATE_REPORT /* the cells of a make a transition */
};

struct logic_gate {
    uint8_t kind, field;
    struct tally_bit tally;
    uint8_t in_count, out_count;
    uint16_t in[3], out[4]; /* wires; one may be both */
    pdevs_offset offset;
};

#define SQUARE_TERMS 20

struct circuit {
    VECTOR(struct logic_gate) gates;
    uint32_t wire_count;
    /* For GATE_STEP_BY_SQUARE: the new field is the xor of terms, and term n the and of the digits of the
     * index that are set in n. Bit n tells whether it is among them. It is not if that index is impossible.
     */
    uint32_t terms;
    uint64_t
        per_transition[PDEVS_TALLIES]; /* what each transition adds to the tallies, besides their gates */
};

/* As pdevs__table_make. */
bool pdevs__circuit_make(struct circuit *circuit, const struct table *table, const pdevs_allocator *memory,
                         const char **why_not);
void pdevs__circuit_free(struct circuit *circuit, const pdevs_allocator *memory);

/* Step functions for blocks whose elements are bits, with a circuit as `user`. Their lanes are 128, 256 and
 * 512. */
pdevs_sweep_fn pdevs__circuit_step_portable, pdevs__circuit_step_avx2, pdevs__circuit_step_avx512;

#endif

/* Whether a sweep is kept in bits, one for each field of a cell, and what steps it then. */
#ifndef PDEVS_ENGINE_SWEEP_BITS_BITS_H
#define PDEVS_ENGINE_SWEEP_BITS_BITS_H

#include "engine/sweep/bits/circuit.h"

/* More than any model may ask for. */
#define LEAST_BIT_LANES 128

struct bit_sweep {
    struct sweep_spec spec; /* the model's, but for `lanes` and `step`, whose `user` is to be the circuit */
    struct circuit circuit;
};

/* Returns the spec to run: that of `bits`, which starts zeroed, or the given one. NULL when out of memory.
 * Free the circuit in any case. */
const struct sweep_spec *pdevs__bit_sweep_init(struct bit_sweep *bits, const struct run *run,
                                               const struct sweep_spec *spec);

static inline bool is_in_bits(const pdevs_sweep_def *def) {
    return def->lanes >= LEAST_BIT_LANES;
}

#endif

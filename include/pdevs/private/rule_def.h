/* What a compiled rule and the library know of each other. Programs carry this with them, so pdevs_rule grows
 * only at its end. Tools may read its members up to `radius`. */
#ifndef PDEVS_PRIVATE_RULE_DEF_H
#define PDEVS_PRIVATE_RULE_DEF_H

#include <pdevs/members.h>
#include <pdevs/sweep.h>

PDEVS_BEGIN_C

struct pdevs__version {
    pdevs_sweep_fn *step;
    double (*multiply_add)(double a, double b, double c); /* compiled alike: it shows whether `step` fuses */
};

/* What a rule over bools did for one cell. */
struct pdevs__probe {
    uint8_t *const *read; /* by field, laid out like the block's: PDEVS_NEAR sets what it reads to 1 */
    uint32_t counted;     /* PDEVS_COUNT sets the bit of its field */
    bool busy, failed, placed, timed, drew;
    uint64_t tallies[PDEVS_TALLIES];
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
    size_t parameters_size;            /* 0 if it has none */
    struct pdevs__version versions[3]; /* from PDEVS_SIMD_PORTABLE on; empty for another kind of processor */
    /* Runs the rule on one cell and writes nothing. With a context it reports a failure. Returns whether the
     * cell would do nothing, wherever it lay. */
    bool (*try_cell)(pdevs_context *context, const void *user, const pdevs_block *block, int32_t x, int32_t y,
                     int32_t z);
    /* NULL unless every field is a bool. Steps a block of one cell, with arrays just as large as the box
     * around it. */
    void (*probe)(const void *user, const pdevs_block *block, struct pdevs__probe *probe);
};

/* What the draws of one pass start from. Being pure, the call goes from a rule that makes none. */
PDEVS_API uint64_t pdevs__rule_key(const pdevs_context *context, uint32_t pass) __attribute__((pure));

PDEVS_END_C

#endif

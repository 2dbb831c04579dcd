/* Rules: write what one cell does in one step, and get a sweep with vector code for each processor.
 *
 *     PDEVS_BEGIN_RULES
 *     PDEVS_CELL(spot, PDEVS_SHARED(float, t));
 *
 *     PDEVS_RULE(heat, spot, PDEVS_MOORE_1D(1)) {
 *         cell->t += 0.25f * (PDEVS_NEAR(t, -1) + PDEVS_NEAR(t, 1) - 2 * cell->t);
 *     }
 *     PDEVS_END_RULES
 *
 * Then give `.rule = &heat` to pdevs_add_sweep. It needs gcc or clang, and C11 or C++11.
 *
 * A cell makes a transition in a step if the bits of any field change or it stays awake. It stays awake if it
 * draws, tallies, reads the time or the pass, or asks to. Any other cell would do nothing in the next step
 * either, so it may be left out until a neighbour changes. A rule must therefore depend on nothing but what
 * this header gives it, and write nothing but `*cell`. */
#ifndef PDEVS_RULE_H
#define PDEVS_RULE_H

#include <pdevs/private/rule_loop.h>

/* Rules, and the functions that they call, go between these two. There reals are computed as written, with no
 * fused or reordered operations, and code is optimised for vectors. The rest of the file keeps its options.
 */
#define PDEVS_BEGIN_RULES                                                                                    \
    typedef int PDEVS_BEGIN_RULES_must_come_before_a_rule;                                                   \
    PDEVS__BEGIN_EXACT
#define PDEVS_END_RULES PDEVS__END_EXACT

/* Defines `type` and `struct type`, with up to 32 fields, each a bool, an integer, an enum, a float or a
 * double. Neighbours can read the shared ones. If all are bools, most rules run on words, with a bit for
 * each: see pdevs_sweep_why_bytes. */
#define PDEVS_CELL(type, ...) PDEVS__CELL(type, __VA_ARGS__)
/* PDEVS_SHARED(type, name[, states]). Give `states`, up to 16, for the one field that the rule compares with
 * 0, 1, ... `states` - 1. The body is then compiled for each value, so that a `switch` or a chain of `if`s on
 * it can be vectorised. It changes no result, whatever the field holds. */
#define PDEVS_SHARED(type, ...) PDEVS__FIELD(SHARED, type, __VA_ARGS__, 0, ~)
#define PDEVS_OWN(type, ...) PDEVS__FIELD(OWN, type, __VA_ARGS__, 0, ~)

/* PDEVS_RULE(name, cell type, neighbourhood[, type of the parameters]) { body } defines the static pdevs_rule
 * `name`. The body returns nothing, and has:
 *
 *     cell         the cell's fields, to read and write
 *     here         a pdevs_site *, for the functions below
 *     parameters   a const pointer to the sweep's `user`, or to a copy of it */
#define PDEVS_RULE(name, type, ...) PDEVS__RULE(name, type, __VA_ARGS__, struct pdevs__no_parameters, ~)

#define PDEVS_MOORE_1D(radius) (1, PDEVS_MOORE, radius)
#define PDEVS_MOORE_2D(radius) (2, PDEVS_MOORE, radius)
#define PDEVS_MOORE_3D(radius) (3, PDEVS_MOORE, radius)
#define PDEVS_VON_NEUMANN_2D(radius) (2, PDEVS_VON_NEUMANN, radius)
#define PDEVS_VON_NEUMANN_3D(radius) (3, PDEVS_VON_NEUMANN, radius)

/* These three are for the body itself, not for the functions that it calls.
 *
 * PDEVS_NEAR(field, dx[, dy[, dz]]) is a shared field of a neighbour, or of the cell, as it was before this
 * step. An offset outside the neighbourhood fails the run. */
#define PDEVS_NEAR(field, ...) PDEVS__NEAR(field, __VA_ARGS__, 0, 0, ~)
/* How many neighbours hold this value in a field, as an int. It is counted in the narrowest type. */
#define PDEVS_COUNT(field, value) PDEVS__COUNT(field, value)
/* PDEVS_FOR_NEIGHBOURS(dx[, dy[, dz]]) declares those ints, and loops over the neighbours in the order of
 * their index, without the cell itself. It is unrolled, so that the loop over cells can be vectorised. */
#define PDEVS_FOR_NEIGHBOURS(...)                                                                            \
    PDEVS__FOR_NEIGHBOURS(__VA_ARGS__, PDEVS__UNNAMED(y, __VA_ARGS__, ~), PDEVS__UNNAMED(z, __VA_ARGS__, ~), \
                          ~)

/* PDEVS_FAIL(here, format, ...) fails the run, and names the cell, which keeps its state. The rule goes on
 * unless it returns. */
#define PDEVS_FAIL(here, ...) (pdevs__note_failure(here) ? pdevs_fail((here)->context, __VA_ARGS__) : (void)0)

PDEVS__BEGIN_EXACT

/* Has the cell take the next step too, and count this one as a transition. */
PDEVS__INLINE void pdevs_stay_awake(pdevs_site *here) {
    pdevs__raise(&here->awake);
}

/* The cell's position along x. */
PDEVS__INLINE int64_t pdevs_site_x(pdevs_site *here) {
    here->placed = true;
    return here->row->start[0] + here->column;
}

/* Along y. */
PDEVS__INLINE int64_t pdevs_site_y(pdevs_site *here) {
    here->placed = true;
    return here->row->start[1];
}

/* Along z. */
PDEVS__INLINE int64_t pdevs_site_z(pdevs_site *here) {
    here->placed = true;
    return here->row->start[2];
}

/* The time of this step. */
PDEVS__INLINE double pdevs_site_time(pdevs_site *here) {
    pdevs_stay_awake(here);
    here->timed = true;
    return here->row->time;
}

/* Of the sweep's `passes`, from 0. */
PDEVS__INLINE uint32_t pdevs_site_pass(pdevs_site *here) {
    pdevs_stay_awake(here);
    here->timed = true;
    return here->row->pass;
}

/* As pdevs_tally. */
PDEVS__INLINE void pdevs_site_tally(pdevs_site *here, uint32_t counter, uint64_t amount) {
    if (counter >= PDEVS_TALLIES) {
        PDEVS_FAIL(here, "there is no tally %u: they count from 0 to %d", counter, PDEVS_TALLIES - 1);
        return;
    }
    pdevs__add_tally(here, counter, amount);
}

/* A draw depends only on the run's seed, the node, the position, the time, the pass and the number of draws
 * that the cell has made in this pass. Each of these functions makes one. */
PDEVS__INLINE uint32_t pdevs_draw_bits(pdevs_site *here) {
    pdevs_stay_awake(here);
    return pdevs__draw(here->row->key, (uint32_t)here->row->start[0] + (uint32_t)here->column, here->draws++);
}

/* A multiple of 2^-24 in [0, 1). */
PDEVS__INLINE float pdevs_draw_uniform(pdevs_site *here) {
    return (float)(int32_t)(pdevs_draw_bits(here) >> 8) * (1.0f / 16777216);
}

/* From 0 to `limit` - 1. */
PDEVS__INLINE uint32_t pdevs_draw_below(pdevs_site *here, uint32_t limit) {
    return (uint32_t)((uint64_t)pdevs_draw_bits(here) * limit >> 32);
}

/* True with this probability, to seven digits, and rounded up to a multiple of 2^-31. */
PDEVS__INLINE bool pdevs_draw_chance(pdevs_site *here, double probability) {
    /* The scale is the float after 2^31, to which the largest draws round. */
    return (float)(int32_t)(pdevs_draw_bits(here) >> 1) < (float)probability * 2147483904.0f;
}

PDEVS__END_EXACT

#endif

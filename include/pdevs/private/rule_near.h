/* How the body of a rule reads its neighbours. Nothing here is for users.
 *
 * Their shared fields are loaded into a local box before the body runs, since a load in a branch needs a
 * mask, which few processors have for bytes. The compiler drops those that go unread. The type of the body's
 * hidden argument, pdevs__near, carries the neighbourhood as constants. */
#ifndef PDEVS_PRIVATE_RULE_NEAR_H
#define PDEVS_PRIVATE_RULE_NEAR_H

#include <pdevs/private/rule_cell.h>

/* A larger box takes too long to compile, so those neighbours are read where they lie. */
#define PDEVS__LARGEST_BOX 225

/* clang-format off */

#define PDEVS__POWER(side, dimensions) (1LL * (side) * (dimensions > 1 ? side : 1) * (dimensions > 2 ? side : 1))

#define PDEVS__DECLARE_NEAR(R, T, DIMENSIONS, SHAPE, RADIUS) \
    enum { R##__has_box = PDEVS__POWER(2 * (RADIUS) + 1, DIMENSIONS) <= PDEVS__LARGEST_BOX }; \
    struct R##__near { \
        char (*dimensions)[DIMENSIONS + 1], (*shape)[SHAPE + 1], (*radius)[(RADIUS) + 1]; \
        char (*is_bools)[T##__is_bools + 1]; \
        const struct T##__arrays *arrays; \
        ptrdiff_t at, stride_y, stride_z; \
        T##__stored box[R##__has_box != 0 ? PDEVS__POWER(2 * (RADIUS) + 1, DIMENSIONS) : 1]; \
    }

#define PDEVS__CONSTANT(name) ((int)sizeof *pdevs__near->name - 1)
#define PDEVS__SHAPE PDEVS__CONSTANT(dimensions), PDEVS__CONSTANT(shape), PDEVS__CONSTANT(radius)
#define PDEVS__REACH(axis) (PDEVS__CONSTANT(dimensions) > (axis) ? PDEVS__CONSTANT(radius) : 0)
#define PDEVS__SIDE(axis) (2 * PDEVS__REACH(axis) + 1)
#define PDEVS__ROWS (PDEVS__SIDE(1) * PDEVS__SIDE(2))
#define PDEVS__VOLUME (PDEVS__SIDE(0) * PDEVS__ROWS)
#define PDEVS__HAS_BOX (sizeof pdevs__near->box > sizeof *pdevs__near->box)

/* Loops over the rows of the box, and along one. gcc cannot unroll a loop of one turn, so 1-D has an idle second. */
#define PDEVS__FOR_ROWS(dy, dz, goes_on) \
    PDEVS__UNROLL \
    for (int dy##__row = 0, dy = 0, dz = 0, goes_on = 1; \
         (void)(dy = dy##__row % PDEVS__SIDE(1) - PDEVS__REACH(1)), \
         (void)(dz = dy##__row / PDEVS__SIDE(1) - PDEVS__REACH(2)), \
         dy##__row < PDEVS__ROWS + (PDEVS__ROWS == 1); \
         dy##__row++) \
        if ((dy##__row == PDEVS__ROWS) | !goes_on) {} else
#define PDEVS__FOR_ROW(dx, step) \
    PDEVS__UNROLL for (int dx = -PDEVS__REACH(0); dx <= PDEVS__REACH(0); dx++, step)

#define PDEVS__IS_IN_SHAPE(dx, dy, dz) \
    (PDEVS__CONSTANT(shape) == PDEVS_MOORE || pdevs__reaches(PDEVS__SHAPE, dx, dy, dz))
#define PDEVS__IS_NEIGHBOUR(dx, dy, dz) (((dx | dy | dz) != 0) & PDEVS__IS_IN_SHAPE(dx, dy, dz))
#define PDEVS__IN_BOX(dx, dy, dz) \
    pdevs__near->box[PDEVS__VOLUME / 2 + dx + (dy + dz * PDEVS__SIDE(1)) * PDEVS__SIDE(0)]
#define PDEVS__ELEMENT(dx, dy, dz) (pdevs__near->at + dx + dy * pdevs__near->stride_y + dz * pdevs__near->stride_z)

/* A `break` skips the step that sets the flag again, and so ends both loops. */
#define PDEVS__UNNAMED(axis, dx, ...) dx##__##axis
#define PDEVS__FOR_NEIGHBOURS(...) PDEVS__FOR_NAMED(__VA_ARGS__)
#define PDEVS__FOR_NAMED(dx, dy, dz, ...) \
    PDEVS__FOR_ROWS(dy, dz, dx##__goes_on) \
    PDEVS__FOR_ROW(dx, dx##__goes_on = 1) \
    if ((void)(dx##__goes_on = 0), !PDEVS__IS_NEIGHBOUR(dx, dy, dz)) {} else

#define PDEVS__FILL_BOX(T) \
    PDEVS__FOR_ROWS(pdevs__dy, pdevs__dz, pdevs__goes_on) PDEVS__FOR_ROW(pdevs__dx, (void)0) { \
        if (PDEVS__IS_IN_SHAPE(pdevs__dx, pdevs__dy, pdevs__dz)) { \
            T##__load_shared(&PDEVS__IN_BOX(pdevs__dx, pdevs__dy, pdevs__dz), pdevs__near->arrays, \
                             PDEVS__ELEMENT(pdevs__dx, pdevs__dy, pdevs__dz)); \
        } \
    }

#define PDEVS__PLACE_OF(field) offsetof(__typeof__(*cell), field)

/* The offsets go through a call, which evaluates each once and lets one PDEVS_NEAR stand within another. */
#define PDEVS__OFFSET(field, dx, dy, dz, stride_y, stride_z) \
    pdevs__note_near(PDEVS__CONSTANT(is_bools), here, PDEVS__PLACE_OF(field), \
                     pdevs__offset(here, PDEVS__SHAPE, dx, dy, dz, stride_y, stride_z))
#define PDEVS__NEAR(field, dx, dy, dz, ...) \
    ((__typeof__(cell->field))(PDEVS__HAS_BOX \
        ? pdevs__near->box[PDEVS__VOLUME / 2 + PDEVS__OFFSET(field, dx, dy, dz, PDEVS__SIDE(0), \
                                                             PDEVS__SIDE(0) * PDEVS__SIDE(1))].field \
        : pdevs__near->arrays->before.field[pdevs__near->at + PDEVS__OFFSET(field, dx, dy, dz, \
                                                             pdevs__near->stride_y, pdevs__near->stride_z)]))

/* An unsigned type for a count up to `most`, no narrower than the field, so that it needs no conversion. */
#define PDEVS__COUNTER(field, most) \
    PDEVS__UNSIGNED(sizeof cell->field | ((most) > UINT8_MAX) * 2 | ((most) > UINT16_MAX) * 4)

/* Comparisons into mask registers are slow, so there it counts the integers that differ, by min(a ^ b, 1). The
 * hidden zero keeps clang from widening the sums, and that min from becoming a comparison again. */
#define PDEVS__COUNT(field, value) __extension__({ \
        typedef __typeof__(*pdevs__near->arrays->before.field) pdevs__stored; \
        typedef PDEVS__UNSIGNED(sizeof cell->field) pdevs__bits; \
        typedef PDEVS__COUNTER(field, PDEVS__SIDE(0)) pdevs__few; \
        typedef PDEVS__COUNTER(field, PDEVS__VOLUME) pdevs__many; \
        const bool pdevs__counts_others = here->row->has_masks && PDEVS_SCALAR_OF(cell->field) < PDEVS_SCALAR_FLOAT; \
        const pdevs__stored pdevs__wanted = (__typeof__(cell->field))(value); \
        const pdevs__bits pdevs__one = (pdevs__bits)(here->row->hidden_zero + 1); \
        pdevs__many pdevs__found = here->row->hidden_zero, pdevs__all = 0; \
        pdevs__note_count(PDEVS__CONSTANT(is_bools), here, PDEVS__PLACE_OF(field)); \
        PDEVS__FOR_ROWS(pdevs__dy, pdevs__dz, pdevs__goes_on) { \
            pdevs__few pdevs__in_row = here->row->hidden_zero; \
            PDEVS__FOR_ROW(pdevs__dx, (void)0) { \
                if (!PDEVS__IS_NEIGHBOUR(pdevs__dx, pdevs__dy, pdevs__dz)) continue; \
                const pdevs__stored pdevs__held = PDEVS__HAS_BOX \
                    ? PDEVS__IN_BOX(pdevs__dx, pdevs__dy, pdevs__dz).field \
                    : pdevs__near->arrays->before.field[PDEVS__ELEMENT(pdevs__dx, pdevs__dy, pdevs__dz)]; \
                const pdevs__bits pdevs__apart = \
                    (pdevs__bits)((pdevs__bits)pdevs__held ^ (pdevs__bits)pdevs__wanted); \
                const pdevs__bits pdevs__differs = pdevs__apart < pdevs__one ? pdevs__apart : pdevs__one; \
                pdevs__in_row = (pdevs__few)(pdevs__in_row + \
                    (pdevs__counts_others ? pdevs__differs : pdevs__held == pdevs__wanted)); \
                pdevs__all++; \
            } \
            pdevs__found = (pdevs__many)(pdevs__found + pdevs__in_row); \
        } \
        (int)(pdevs__many)(pdevs__counts_others ? pdevs__all - pdevs__found : pdevs__found); \
    })

/* clang-format on */

#endif

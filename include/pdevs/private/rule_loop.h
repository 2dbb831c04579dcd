/* What PDEVS_CELL and PDEVS_RULE expand to. Nothing here is for users.
 *
 * Each version of a rule is one loop along x, with the body inlined, for the compiler to vectorise. It loads
 * the cell and a small neighbourhood first, since a load in a branch needs a mask, which few processors have
 * for bytes. A second loop takes the last, partial vector of a row, and runs the body only on its real cells.
 */
#ifndef PDEVS_PRIVATE_RULE_LOOP_H
#define PDEVS_PRIVATE_RULE_LOOP_H

#include <pdevs/private/rule_row.h>

#define PDEVS__MOST_PRELOADED 49
#define PDEVS__MOST_COPIED 512 /* bytes of parameters: a local copy can be read in any branch */

/* clang-format off */

/* For each field. */

#define PDEVS__FIELD(kind, type, name, states, ...) (kind, type, name, states)

#define PDEVS__IF_SHARED(...) __VA_ARGS__
#define PDEVS__IF_OWN(...)
#define PDEVS__IS_SHARED true
#define PDEVS__IS_OWN false

#define PDEVS__DECLARE(T, kind, type, name, states) type name;
#define PDEVS__DECLARE_SHARED(T, kind, type, name, states) PDEVS__IF_##kind(type name;)
#define PDEVS__NUMBER(T, kind, type, name, states) T##__field_##name,
#define PDEVS__SIZE(T, kind, type, name, states) | sizeof(type)
#define PDEVS__FIELD_DEF(T, kind, type, name, states) {#name, offsetof(T, name), sizeof(type), PDEVS__IS_##kind},
#define PDEVS__MEMBER(T, kind, type, name, states) PDEVS_MEMBER(T, name),
/* gcc cannot combine a vector of loaded bools with one of comparisons. */
#define PDEVS__STORED(type) PDEVS__CHOOSE(PDEVS__SAME(type, bool), uint8_t, type)
#define PDEVS__POINTER(T, kind, type, name, states) PDEVS__STORED(type) *name;
#define PDEVS__AIM(T, kind, type, name, states)                                                                      \
    pdevs__to->after.name = (PDEVS__STORED(type) *)pdevs__after[T##__field_##name];                                         \
    pdevs__to->before.name = PDEVS__IS_##kind ? (PDEVS__STORED(type) *)(uintptr_t)pdevs__before[T##__field_##name]          \
                                              : pdevs__to->after.name;
#define PDEVS__LOAD(T, kind, type, name, states) pdevs__to->name = pdevs__arrays->before.name[pdevs__at];
#define PDEVS__LOAD_SHARED(T, kind, type, name, states) PDEVS__IF_##kind(PDEVS__LOAD(T, kind, type, name, states))
#define PDEVS__COPY(T, kind, type, name, states) pdevs__to->name = pdevs__from->name;
#define PDEVS__STORE(T, kind, type, name, states)                                                                    \
    pdevs__arrays->after.name[pdevs__at] = pdevs__keep ? pdevs__old->name : pdevs__new->name;
#define PDEVS__STATES(T, kind, type, name, states) + (states)
#define PDEVS__HAS_STATES(T, kind, type, name, states) + ((states) != 0) * (1 + (PDEVS_SCALAR_OF((type)0) >= PDEVS_SCALAR_FLOAT))
#define PDEVS__STATE_SIZE(T, kind, type, name, states) + ((states) != 0) * sizeof(type)
#define PDEVS__GET_STATE(T, kind, type, name, states) (states) != 0 ? (T##__state)pdevs__cell->name :
#define PDEVS__SET_STATE(T, kind, type, name, states) if ((states) != 0) pdevs__cell->name = (type)pdevs__state;
/* SSE2 cannot compare 64-bit integers. */
#define PDEVS__WORDS_DIFFER(a, b) ((((uint64_t)(a ^ b) | -(uint64_t)(a ^ b))) >> 63)
/* By bits, so that a NaN equals itself and -0 differs from 0. */
#define PDEVS__COMPARE(T, kind, type, name, states)                                                                  \
    {                                                                                                        \
        PDEVS__UNSIGNED(sizeof(type)) pdevs__a, pdevs__b;                                                    \
        PDEVS__STORED(type) pdevs__was = pdevs__old->name, pdevs__is = pdevs__new->name;                                    \
        __builtin_memcpy(&pdevs__a, &pdevs__was, sizeof(type));                                              \
        __builtin_memcpy(&pdevs__b, &pdevs__is, sizeof(type));                                               \
        pdevs__any |= sizeof(type) < 8 ? pdevs__a != pdevs__b : PDEVS__WORDS_DIFFER(pdevs__a, pdevs__b);                                                                  \
    }

/* For each type of cell. */

#define PDEVS__CELL(T, ...)                                                                                  \
    typedef struct T { PDEVS__EACH(PDEVS__DECLARE, T, __VA_ARGS__) } T;                                      \
    struct T##__shared { PDEVS__EACH(PDEVS__DECLARE_SHARED, T, __VA_ARGS__) char pdevs__never_empty; };      \
    struct T##__arrays { struct { PDEVS__EACH(PDEVS__POINTER, T, __VA_ARGS__) } before, after; };            \
    enum { PDEVS__EACH(PDEVS__NUMBER, T, __VA_ARGS__) T##__count };                                          \
    enum { T##__sizes = 0 PDEVS__EACH(PDEVS__SIZE, T, __VA_ARGS__) };                                        \
    enum { T##__narrowest = T##__sizes & -T##__sizes, T##__lanes = 64 / T##__narrowest };                    \
    typedef PDEVS__UNSIGNED(T##__narrowest + 0) T##__lane;                                                   \
    enum { T##__states = 0 PDEVS__EACH(PDEVS__STATES, T, __VA_ARGS__) };                                     \
    PDEVS__ASSERT(0 PDEVS__EACH(PDEVS__HAS_STATES, T, __VA_ARGS__) <= 1 && T##__states >= 0 && T##__states <= 16, \
                  "only one field may have a number of states, up to 16, and it must be an integer");        \
    typedef PDEVS__UNSIGNED(0 PDEVS__EACH(PDEVS__STATE_SIZE, T, __VA_ARGS__)) T##__state;                    \
    PDEVS__INLINE T##__state T##__get_state(const T *pdevs__cell PDEVS__UNUSED) {                            \
        return PDEVS__EACH(PDEVS__GET_STATE, T, __VA_ARGS__) 0;                                              \
    }                                                                                                        \
    PDEVS__INLINE void T##__set_state(T *pdevs__cell, T##__state pdevs__state) {                             \
        PDEVS__EACH(PDEVS__SET_STATE, T, __VA_ARGS__)                                                        \
    }                                                                                                        \
    PDEVS__INLINE void T##__aim(struct T##__arrays *pdevs__to, const void *const *pdevs__before,             \
                                void *const *pdevs__after) {                                                 \
        PDEVS__EACH(PDEVS__AIM, T, __VA_ARGS__)                                                              \
    }                                                                                                        \
    PDEVS__INLINE void T##__load(T *pdevs__to, const struct T##__arrays *pdevs__arrays, ptrdiff_t pdevs__at) { \
        PDEVS__EACH(PDEVS__LOAD, T, __VA_ARGS__)                                                             \
    }                                                                                                        \
    PDEVS__INLINE void T##__copy(T *pdevs__to, const T *pdevs__from) {                                       \
        PDEVS__EACH(PDEVS__COPY, T, __VA_ARGS__)                                                             \
    }                                                                                                        \
    PDEVS__INLINE void T##__load_shared(struct T##__shared *pdevs__to PDEVS__UNUSED,                         \
                                        const struct T##__arrays *pdevs__arrays PDEVS__UNUSED,               \
                                        ptrdiff_t pdevs__at PDEVS__UNUSED) {                                 \
        PDEVS__EACH(PDEVS__LOAD_SHARED, T, __VA_ARGS__)                                                      \
    }                                                                                                        \
    PDEVS__INLINE void T##__store(const struct T##__arrays *pdevs__arrays, ptrdiff_t pdevs__at,              \
                                  const T *pdevs__old, const T *pdevs__new, bool pdevs__keep) {              \
        PDEVS__EACH(PDEVS__STORE, T, __VA_ARGS__)                                                            \
    }                                                                                                        \
    PDEVS__INLINE T##__lane T##__differs(const T *pdevs__old, const T *pdevs__new) {                         \
        T##__lane pdevs__any = 0;                                                                            \
        PDEVS__EACH(PDEVS__COMPARE, T, __VA_ARGS__)                                                          \
        return pdevs__any;                                                                                   \
    }                                                                                                        \
    static const pdevs_field_def T##__fields[] PDEVS__UNUSED = {PDEVS__EACH(PDEVS__FIELD_DEF, T, __VA_ARGS__)}; \
    static const pdevs_member T##__members[] PDEVS__UNUSED = {PDEVS__EACH(PDEVS__MEMBER, T, __VA_ARGS__)}

/* In a body. The type of its hidden argument, pdevs__near, carries the neighbourhood as constants. */

#define PDEVS__CONSTANT(name) ((int)sizeof *pdevs__near->name - 1)
#define PDEVS__REACH(axis) (PDEVS__CONSTANT(dimensions) > (axis) ? PDEVS__CONSTANT(radius) : 0)
#define PDEVS__SIDE(axis) (2 * PDEVS__REACH(axis) + 1)
#define PDEVS__VOLUME (PDEVS__SIDE(0) * PDEVS__SIDE(1) * PDEVS__SIDE(2))
#define PDEVS__SHAPE PDEVS__CONSTANT(dimensions), PDEVS__CONSTANT(shape), PDEVS__CONSTANT(radius)

#define PDEVS__PRELOADS (PDEVS__VOLUME <= PDEVS__MOST_PRELOADED)
#define PDEVS__ELEMENT(dx, dy, dz)                                                                           \
    (pdevs__near->at + (dx) + (dy) * pdevs__near->stride_y + (dz) * pdevs__near->stride_z)

/* The offsets go through a call, which evaluates each once and lets one PDEVS_NEAR stand within another. */
#define PDEVS__NEAR(field, dx, dy, dz, ...)                                                                  \
    ((__typeof__(cell->field))(                                                                              \
        PDEVS__PRELOADS                                                                                      \
            ? pdevs__near->box[PDEVS__VOLUME / 2 + PDEVS__OFFSET(dx, dy, dz, PDEVS__SIDE(0),                 \
                                                                 PDEVS__SIDE(0) * PDEVS__SIDE(1))].field     \
            : pdevs__near->arrays->before.field[pdevs__near->at + PDEVS__OFFSET(dx, dy, dz,                  \
                                                             pdevs__near->stride_y, pdevs__near->stride_z)]))
#define PDEVS__OFFSET(dx, dy, dz, stride_y, stride_z)                                                        \
    pdevs__offset(here, PDEVS__SHAPE, dx, dy, dz, stride_y, stride_z)

#define PDEVS__FOR_BOX(dx, dy, dz)                                                                           \
    PDEVS__UNROLL                                                                                            \
    for (int dx##__number = 0, dx = 0, dy = 0, dz = 0;                                                       \
         dx = dx##__number % PDEVS__SIDE(0) - PDEVS__REACH(0),                                               \
         dy = dx##__number / PDEVS__SIDE(0) % PDEVS__SIDE(1) - PDEVS__REACH(1),                              \
         dz = dx##__number / PDEVS__SIDE(0) / PDEVS__SIDE(1) - PDEVS__REACH(2), dx##__number < PDEVS__VOLUME; \
         dx##__number++)

#define PDEVS__FOR_NEIGHBOURS(dx, dy, dz, ...)                                                               \
    PDEVS__FOR_BOX(dx, dy, dz) if (!(dx | dy | dz) || !pdevs__reaches(PDEVS__SHAPE, dx, dy, dz)) {} else

#define PDEVS__COUNT(field, value)                                                                           \
    __extension__({                                                                                          \
        typedef PDEVS__UNSIGNED(sizeof cell->field) pdevs__bits;                                             \
        const __typeof__(cell->field) pdevs__wanted = (__typeof__(cell->field))(value);                      \
        const bool pdevs__by_distance = here->row->has_masks && PDEVS_SCALAR_OF(cell->field) < PDEVS_SCALAR_FLOAT; \
        const pdevs__bits pdevs__one = (pdevs__bits)(here->row->hidden_zero + 1);                            \
        PDEVS__UNSIGNED(PDEVS__VOLUME <= 256 ? sizeof cell->field : PDEVS__VOLUME <= 65536 ? 2 : 4) pdevs__equal = 0, pdevs__other = 0;   \
        PDEVS__FOR_NEIGHBOURS(pdevs__dx, pdevs__dy, pdevs__dz, ~) {                                          \
            const __typeof__(cell->field) pdevs__held = PDEVS__NEAR(field, pdevs__dx, pdevs__dy, pdevs__dz, ~); \
            const pdevs__bits pdevs__distance = (pdevs__bits)pdevs__held ^ (pdevs__bits)pdevs__wanted;       \
            pdevs__equal += pdevs__by_distance ? 1 : pdevs__held == pdevs__wanted;                           \
            if (pdevs__by_distance) pdevs__other += pdevs__distance < pdevs__one ? pdevs__distance : pdevs__one; \
        }                                                                                                    \
        (int)(pdevs__equal -= pdevs__other);                                                                 \
    })

/* For each rule. */

#define PDEVS__AFTER_PARAMETER(i) void *__restrict pdevs__after_##i
#define PDEVS__AFTER(i) pdevs__after_##i
#define PDEVS__AFTER_ARGUMENT(i) (i < pdevs__count ? pdevs__block->after[i] : NULL)

#define PDEVS__VERSION(R, T, P, version, attributes, vector_bytes)                                           \
    enum { R##__##version##_width = vector_bytes / T##__narrowest };                                         \
    attributes __attribute__((noinline, flatten)) static void R##__##version##_loops(                        \
        pdevs_context *pdevs__context, pdevs_block *pdevs__block, PDEVS__32_TIMES(PDEVS__AFTER_PARAMETER)) { \
        const pdevs_block pdevs__box = *pdevs__block;                                                        \
        const double pdevs__time = pdevs__context->time;                                                     \
        const uint64_t pdevs__key = pdevs__rule_key(pdevs__context, pdevs__box.pass);                        \
        void *const pdevs__after[] = {PDEVS__32_TIMES(PDEVS__AFTER)};                                        \
        const R##__copy pdevs__copy = *(const R##__copy *)(R##__is_copied != 0 ? pdevs__context->user : ""); \
        const void *pdevs__user = R##__is_copied != 0 ? (const void *)&pdevs__copy : pdevs__context->user;   \
        T##__lane pdevs__columns[PDEVS__STRIP] __attribute__((aligned(64)));                                 \
        struct T##__arrays pdevs__arrays;                                                                    \
        struct pdevs__report pdevs__found;                                                                   \
        T##__aim(&pdevs__arrays, pdevs__box.before, pdevs__after);                                           \
        pdevs__begin_report(&pdevs__found, &pdevs__box);                                                     \
        for (int32_t pdevs__x = 0, pdevs__width; pdevs__x < pdevs__box.width; pdevs__x += pdevs__width) {    \
            pdevs__width = pdevs__strip_width(&pdevs__box, pdevs__x);                                        \
            const int32_t pdevs__rounded = (pdevs__width + T##__lanes - 1) & -T##__lanes;                    \
            int32_t pdevs__unmarked = T##__narrowest == 1 ? pdevs__width & -64 : 0;\
            uint8_t pdevs__rows = 0;                                                                  \
            __builtin_memset(pdevs__columns, 0, (size_t)pdevs__rounded * sizeof(T##__lane));                 \
            for (int32_t pdevs__z = 0; pdevs__z < pdevs__box.depth; pdevs__z++) {                            \
                for (int32_t pdevs__y = 0; pdevs__y < pdevs__box.height; pdevs__y++) {                       \
                    PDEVS__ROW(R, T, R##__##version##_width)                                                 \
                }                                                                                            \
            }                                                                                                \
            PDEVS__END_STRIP(T) \
        }                                                                                                    \
        pdevs__end_report(&pdevs__found, pdevs__context, pdevs__block);                                      \
    }                                                                                                        \
    static void R##__##version(pdevs_context *pdevs__context, pdevs_block *pdevs__block) {                   \
        const int pdevs__count = T##__count;                                                                 \
        R##__##version##_loops(pdevs__context, pdevs__block, PDEVS__32_TIMES(PDEVS__AFTER_ARGUMENT));        \
    }                                                                                                        \
    attributes static double R##__##version##_multiply_add(double pdevs__a, double pdevs__b, double pdevs__c) { \
        return pdevs__a * pdevs__b + pdevs__c;                                                               \
    }

#define PDEVS__END_STRIP(T) \
    pdevs__end_strip(&pdevs__found, pdevs__columns, sizeof(T##__lane), pdevs__x, pdevs__width); \
    if (T##__narrowest == 1) pdevs__found.transitions += pdevs__drain(pdevs__columns, pdevs__rounded);

#define PDEVS__ROW(R, T, width)                                                                              \
    const ptrdiff_t pdevs__first = pdevs__x + pdevs__y * pdevs__box.stride_y + pdevs__z * pdevs__box.stride_z; \
    struct pdevs__row pdevs__line; \
    T##__lane pdevs__sum = 0; \
    pdevs__begin_row(&pdevs__line, &pdevs__box, pdevs__time, pdevs__key, pdevs__x, pdevs__y, pdevs__z);      \
    pdevs__line.has_masks = width * T##__narrowest == 64;                           \
    PDEVS__VECTORISE(width)                                                                                  \
    for (int32_t pdevs__i = 0; pdevs__i < (PDEVS__FIRST_LOOP ? pdevs__unmarked & -T##__lanes : 0); pdevs__i++) { \
        PDEVS__STEP_CELL(R, T, pdevs__i, true) \
        if (T##__narrowest == 1) pdevs__columns[pdevs__i] += pdevs__busy;                                                            \
    }                                                                                                        \
    PDEVS__CHOOSE(sizeof(T##__lane) <= 2, int16_t, int32_t) pdevs__left = pdevs__width - pdevs__unmarked;    \
    const int32_t pdevs__marked = PDEVS__SECOND_LOOP ? (pdevs__rounded - pdevs__unmarked) & -T##__lanes : 0; \
    PDEVS__VECTORISE(width)                                                                                  \
    for (int32_t pdevs__i = 0; pdevs__i < pdevs__marked; pdevs__i++, pdevs__left--) {                        \
        PDEVS__STEP_CELL(R, T, pdevs__unmarked + pdevs__i, pdevs__left > 0)                                  \
        pdevs__columns[pdevs__unmarked + pdevs__i] += pdevs__busy;                                           \
    }                                                                                                        \
    pdevs__end_row(&pdevs__found, &pdevs__line, pdevs__sum != 0, pdevs__y, pdevs__z); \
    if (T##__narrowest != 1) pdevs__found.transitions += pdevs__sum; \
    if (T##__narrowest <= 2 && ++pdevs__rows == UINT8_MAX) { PDEVS__END_STRIP(T) pdevs__rows = 0; }                                         \
    if (T##__narrowest != 1 && !pdevs__unmarked && pdevs__spans_strip(pdevs__columns, sizeof(T##__lane), pdevs__width))             \
        pdevs__unmarked = pdevs__width & -T##__lanes;                                                        \
    if (pdevs__line.first_failure != INT32_MAX) {                                                            \
        R##__try_cell(pdevs__context, pdevs__context->user, pdevs__block,                                    \
                      pdevs__x + pdevs__line.first_failure, pdevs__y, pdevs__z);                             \
    }

#define PDEVS__STEP_CELL(R, T, column, real)                                                                 \
    pdevs_site pdevs__site;                                                                                  \
    T pdevs__old, pdevs__new;                                                                                \
    pdevs__begin_site(&pdevs__site, &pdevs__line, NULL, column);                                             \
    T##__lane pdevs__busy = R##__run(&pdevs__arrays, &pdevs__box, pdevs__first + (column), pdevs__user,      \
                                     &pdevs__site, &pdevs__old, &pdevs__new, real);                          \
    T##__store(&pdevs__arrays, pdevs__first + (column), &pdevs__old, &pdevs__new,                            \
               PDEVS__FLAG(T, pdevs__site.failed));                                                          \
    pdevs__end_site(&pdevs__site, &pdevs__line); \
    pdevs__sum = T##__narrowest == 1 ? pdevs__sum | pdevs__busy : pdevs__sum + pdevs__busy;

#define PDEVS__FLAG(T, flag) (sizeof(T##__lane) < 4 ? (T##__lane)(flag).narrow : (T##__lane)(flag).wide)

#define PDEVS__RULE(R, T, neighbourhood, P, ...) PDEVS__RULE_OF(R, T, P, PDEVS__SPREAD neighbourhood)
#define PDEVS__RULE_OF(...) PDEVS__DEFINE_RULE(__VA_ARGS__)

#define PDEVS__BODY(R, T, P)                                                                                 \
    PDEVS__INLINE void R##__body(T *cell PDEVS__UNUSED, pdevs_site *here PDEVS__UNUSED,                      \
                                 P const *parameters PDEVS__UNUSED,                                          \
                                 const struct R##__near *pdevs__near PDEVS__UNUSED)

#define PDEVS__CALL(R, P) R##__body(pdevs__new, pdevs__site, (P const *)pdevs__user, pdevs__near)
#define PDEVS__IS_BUSY(T) (T##__differs(pdevs__old, pdevs__new) | PDEVS__FLAG(T, pdevs__site->awake))

/* Compilers vectorise no `switch`, clang makes one of any chain of tests against constants, and gcc gives up
 * where more than four branches meet. So each state has an `if` of its own, against a value that they cannot see,
 * in which the body's tests of it are decided at compile time. The last one takes all greater values too. */
#define PDEVS__CASE(R, T, P, value)                                                                          \
    if (value < T##__states) {                                                                               \
        const T##__state pdevs__zero = (T##__state)pdevs__site->row->hidden_zero;                            \
        const T##__state pdevs__value = (T##__state)(pdevs__zero + value);                                   \
        const bool pdevs__last = value + 1 == T##__states;                                                   \
        if (pdevs__real & (pdevs__last ? pdevs__state >= pdevs__value : pdevs__state == pdevs__value)) {     \
            pdevs__begin_site(pdevs__site, pdevs__site->row, pdevs__site->context, pdevs__site->column);     \
            T##__copy(pdevs__new, pdevs__old);                                                               \
            T##__set_state(pdevs__new, pdevs__last && pdevs__state > value ? pdevs__state : value);          \
            PDEVS__CALL(R, P);                                                                               \
            T##__set_state(pdevs__new, PDEVS__END_BRANCHES(T##__get_state(pdevs__new), pdevs__zero));        \
        }                                                                                                    \
    }
#define PDEVS__4_CASES(R, T, P, a, b, c, d)                                                                  \
    PDEVS__CASE(R, T, P, a) PDEVS__CASE(R, T, P, b) PDEVS__CASE(R, T, P, c) PDEVS__CASE(R, T, P, d)

#define PDEVS__DEFINE_RULE(R, T, P, DIMENSIONS, SHAPE, RADIUS)                                               \
    PDEVS__ASSERT(sizeof(PDEVS_BEGIN_RULES_must_come_before_a_rule) != 0 && (RADIUS) >= 1 && (RADIUS) <= 1024, \
                  "a rule's radius must be from 1 to 1024");                                                 \
    enum {                                                                                                   \
        R##__has_parameters = !PDEVS__SAME(P, struct pdevs__no_parameters),                                  \
        R##__is_copied = R##__has_parameters != 0 && PDEVS__IS_PLAIN(P) && sizeof(P) <= PDEVS__MOST_COPIED   \
    };                                                                                                       \
    typedef PDEVS__CHOOSE(R##__is_copied != 0, P, char) R##__copy;                                           \
    struct R##__near {                                                                                       \
        char (*dimensions)[DIMENSIONS + 1], (*shape)[SHAPE + 1], (*radius)[(RADIUS) + 1];                    \
        const struct T##__arrays *arrays;                                                                    \
        ptrdiff_t at, stride_y, stride_z;                                                                    \
        const struct T##__shared *box;                                                                       \
    };                                                                                                       \
    PDEVS__BODY(R, T, P);                                                                                    \
    PDEVS__INLINE T##__lane R##__run(const struct T##__arrays *pdevs__arrays, const pdevs_block *pdevs__box, \
                                     ptrdiff_t pdevs__at, const void *pdevs__user, pdevs_site *pdevs__site,  \
                                     T *pdevs__old, T *pdevs__new, bool pdevs__real) {                       \
        struct R##__near pdevs__view, *pdevs__near = &pdevs__view;                                           \
        struct T##__shared pdevs__loaded[PDEVS__PRELOADS ? PDEVS__VOLUME : 1];                               \
        pdevs__view.arrays = pdevs__arrays;                                                                  \
        pdevs__view.at = pdevs__at;                                                                          \
        pdevs__view.stride_y = pdevs__box->stride_y;                                                         \
        pdevs__view.stride_z = pdevs__box->stride_z;                                                         \
        pdevs__view.box = pdevs__loaded;                                                                     \
        if (PDEVS__PRELOADS) {                                                                               \
            PDEVS__FOR_BOX(pdevs__dx, pdevs__dy, pdevs__dz) {                                                \
                T##__load_shared(&pdevs__loaded[pdevs__dx__number], pdevs__arrays,                           \
                                 pdevs__reaches(PDEVS__SHAPE, pdevs__dx, pdevs__dy, pdevs__dz)               \
                                     ? PDEVS__ELEMENT(pdevs__dx, pdevs__dy, pdevs__dz) : pdevs__at);         \
            }                                                                                                \
        }                                                                                                    \
        T##__load(pdevs__old, pdevs__arrays, pdevs__at);                                                     \
        T##__copy(pdevs__new, pdevs__old);                                                                   \
        PDEVS__KEEP_LOADS(*(const uint8_t *)pdevs__old, pdevs__site->row->pass);                                                                        \
        const T##__state pdevs__state = T##__get_state(pdevs__old);                                          \
        if (T##__states < 2) return pdevs__real ? (PDEVS__CALL(R, P), PDEVS__IS_BUSY(T)) : 0;                \
        PDEVS__4_CASES(R, T, P, 0, 1, 2, 3) PDEVS__4_CASES(R, T, P, 4, 5, 6, 7)                              \
        PDEVS__4_CASES(R, T, P, 8, 9, 10, 11) PDEVS__4_CASES(R, T, P, 12, 13, 14, 15)                        \
        return PDEVS__IS_BUSY(T);                                                                            \
    }                                                                                                        \
    __attribute__((noinline)) static bool R##__try_cell(pdevs_context *pdevs__context, const void *pdevs__user, \
        const pdevs_block *pdevs__block, int32_t pdevs__x, int32_t pdevs__y, int32_t pdevs__z) {             \
        struct T##__arrays pdevs__arrays;                                                                    \
        struct pdevs__row pdevs__line;                                                                       \
        pdevs_site pdevs__site;                                                                              \
        T pdevs__old, pdevs__new;                                                                            \
        T##__aim(&pdevs__arrays, pdevs__block->before, pdevs__block->after);                                 \
        pdevs__begin_trial(&pdevs__site, &pdevs__line, pdevs__context, pdevs__block, pdevs__x, pdevs__y, pdevs__z); \
        return !R##__run(&pdevs__arrays, pdevs__block,                                                       \
                         pdevs__x + pdevs__y * pdevs__block->stride_y + pdevs__z * pdevs__block->stride_z,   \
                         pdevs__user, &pdevs__site, &pdevs__old, &pdevs__new, true) &&                       \
               !pdevs__site.placed && !pdevs__site.failed.wide;                                              \
    }                                                                                                        \
    PDEVS__VERSIONS(R, T, P)                                                                                 \
    static const pdevs_rule R PDEVS__UNUSED = {                                                              \
        sizeof(pdevs_rule), #R, sizeof(T), T##__count, T##__fields, T##__members, DIMENSIONS, SHAPE, RADIUS, \
        T##__lanes, R##__has_parameters != 0, {PDEVS__VERSION_LIST(R)}, R##__try_cell};                      \
    PDEVS__BODY(R, T, P)

#define PDEVS__PORTABLE(R, T, P) PDEVS__VERSION(R, T, P, portable, , 16)
#define PDEVS__AVX2(R, T, P) PDEVS__VERSION(R, T, P, avx2, PDEVS_TARGET_AVX2, 32)
#define PDEVS__AVX512(R, T, P) PDEVS__VERSION(R, T, P, avx512, PDEVS_TARGET_AVX512 PDEVS__PREFER_512, 64)
#define PDEVS__ENTRY(R, version) {R##__##version, R##__##version##_multiply_add}

/* -DPDEVS_RULE_REPORT=PORTABLE, AVX2 or AVX512 leaves each rule just one loop, so that what the compiler says of
 * that line tells whether the rule is vectorised. Such code must not run, and pdevs_add_sweep refuses it. */
#ifdef PDEVS_RULE_REPORT
#define PDEVS__JOIN(a, b) a##b
#define PDEVS__REPORTED(version) PDEVS__JOIN(PDEVS__ONLY_, version)
#define PDEVS__ONLY_PORTABLE(R, T, P) PDEVS__VERSION(R, T, P, only, , 16)
#define PDEVS__ONLY_AVX2(R, T, P) PDEVS__VERSION(R, T, P, only, PDEVS_TARGET_AVX2, 32)
#define PDEVS__ONLY_AVX512(R, T, P) PDEVS__VERSION(R, T, P, only, PDEVS_TARGET_AVX512 PDEVS__PREFER_512, 64)
#define PDEVS__VERSIONS PDEVS__REPORTED(PDEVS_RULE_REPORT)
#define PDEVS__VERSION_LIST(R) {NULL, NULL}, PDEVS__ENTRY(R, only), {NULL, NULL}
#define PDEVS__FIRST_LOOP FIRST
#define PDEVS__SECOND_LOOP !FIRST
#else
#define PDEVS__FIRST_LOOP true
#define PDEVS__SECOND_LOOP true
#if PDEVS_SIMD_X86
#define PDEVS__VERSIONS(R, T, P) PDEVS__PORTABLE(R, T, P) PDEVS__AVX2(R, T, P) PDEVS__AVX512(R, T, P)
#define PDEVS__VERSION_LIST(R) PDEVS__ENTRY(R, portable), PDEVS__ENTRY(R, avx2), PDEVS__ENTRY(R, avx512)
#else
#define PDEVS__VERSIONS PDEVS__PORTABLE
#define PDEVS__VERSION_LIST(R) PDEVS__ENTRY(R, portable), {NULL, NULL}, {NULL, NULL}
#endif
#endif

/* clang-format on */

#endif

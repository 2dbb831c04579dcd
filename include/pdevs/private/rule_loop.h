/* What PDEVS_RULE expands to, for the rule R over cells of type T with parameters of type P. Nothing here is
 * for users.
 *
 * Each version has two loops along x with the body inlined, for the compiler to vectorise. The first takes
 * whole vectors of cells. The second takes the last, partial one, and runs the body only on its real cells,
 * since the others hold any bytes.
 *
 * `pdevs check` finds the loops in the compiler's remarks by the name R__VERSION_loops. */
#ifndef PDEVS_PRIVATE_RULE_LOOP_H
#define PDEVS_PRIVATE_RULE_LOOP_H

#include <pdevs/private/rule_near.h>

/* Bytes of parameters. A local copy can be read in any branch, and no store to a field can change it. */
#define PDEVS__MOST_COPIED 512

struct pdevs__no_parameters {
    char none;
};

/* clang-format off */

/* One cell. */

#define PDEVS__BODY(R, T, P) \
    PDEVS__INLINE void R##__body(T *cell PDEVS__UNUSED, pdevs_site *here PDEVS__UNUSED, \
                                 P const *parameters PDEVS__UNUSED, \
                                 const struct R##__near *pdevs__near PDEVS__UNUSED)

#define PDEVS__CALL(R, T, P) \
    T pdevs__cell; \
    T##__unpack(&pdevs__cell, pdevs__new); \
    R##__body(&pdevs__cell, pdevs__site, (P const *)pdevs__user, pdevs__near); \
    T##__pack(pdevs__new, &pdevs__cell);
#define PDEVS__FLAG(T, flag) (sizeof(T##__lane) < 4 ? (T##__lane)(flag).narrow : (T##__lane)(flag).wide)
#define PDEVS__IS_BUSY(T) (T##__lane)(T##__differs(pdevs__old, pdevs__new) | PDEVS__FLAG(T, pdevs__site->awake))

/* Compilers vectorise no `switch`, clang makes one of any chain of tests against constants, and gcc gives up
 * where more than four branches meet. So each state has an `if` of its own, against a value that they cannot see,
 * in which the body's tests of it are decided at compile time. The last one takes all greater values too.
 * Without a box that would put loads into branches, so then there are no cases. */
#define PDEVS__CASE(R, T, P, value) \
    if (R##__cases > 1 && value < R##__cases) { \
        const T##__state pdevs__zero = (T##__state)pdevs__site->row->hidden_zero; \
        const T##__state pdevs__value = (T##__state)(pdevs__zero + value); \
        const bool pdevs__last = value + 1 == R##__cases; \
        if (pdevs__real & (pdevs__last ? pdevs__state >= pdevs__value : pdevs__state == pdevs__value)) { \
            pdevs__begin_site(pdevs__site, pdevs__site->row, pdevs__site->context, pdevs__site->column); \
            T##__copy(pdevs__new, pdevs__old); \
            T##__set_state(pdevs__new, pdevs__last && pdevs__state > value ? pdevs__state : value); \
            PDEVS__CALL(R, T, P) \
            T##__set_state(pdevs__new, PDEVS__HIDE(T##__get_state(pdevs__new), pdevs__zero)); \
        } \
    }
#define PDEVS__4_CASES(R, T, P, a, b, c, d) \
    PDEVS__CASE(R, T, P, a) PDEVS__CASE(R, T, P, b) PDEVS__CASE(R, T, P, c) PDEVS__CASE(R, T, P, d)

/* R__run loads a cell and steps it if it is real. It returns 1 for a transition, and stores nothing. */
#define PDEVS__DEFINE_RUN(R, T, P) \
    PDEVS__INLINE T##__lane R##__run(const struct T##__arrays *pdevs__arrays, const pdevs_block *pdevs__block, \
                                     ptrdiff_t pdevs__at, const void *pdevs__user, pdevs_site *pdevs__site, \
                                     T##__stored *pdevs__old, T##__stored *pdevs__new, bool pdevs__real) { \
        struct R##__near pdevs__view, *pdevs__near = &pdevs__view; \
        pdevs__view.arrays = pdevs__arrays; \
        pdevs__view.at = pdevs__at; \
        pdevs__view.stride_y = pdevs__block->stride_y; \
        pdevs__view.stride_z = pdevs__block->stride_z; \
        if (PDEVS__HAS_BOX) { PDEVS__FILL_BOX(T) } \
        T##__load(pdevs__old, pdevs__arrays, pdevs__at, \
                  pdevs__site->row->has_masks ? pdevs__site->row->hidden_zero : 0); \
        T##__copy(pdevs__new, pdevs__old); \
        PDEVS__KEEP_LOADS(*(const uint8_t *)pdevs__old, pdevs__site->row->pass); \
        if (R##__cases < 2) { \
            if (!pdevs__real) return 0; \
            PDEVS__CALL(R, T, P) \
        } \
        const T##__state pdevs__state = T##__get_state(pdevs__old); \
        PDEVS__4_CASES(R, T, P, 0, 1, 2, 3) PDEVS__4_CASES(R, T, P, 4, 5, 6, 7) \
        PDEVS__4_CASES(R, T, P, 8, 9, 10, 11) PDEVS__4_CASES(R, T, P, 12, 13, 14, 15) \
        return PDEVS__IS_BUSY(T); \
    }

#define PDEVS__DEFINE_TRY_CELL(R, T) \
    __attribute__((noinline)) static bool R##__try_cell(pdevs_context *pdevs__context, const void *pdevs__user, \
            const pdevs_block *pdevs__block, int32_t pdevs__x, int32_t pdevs__y, int32_t pdevs__z) { \
        struct T##__arrays pdevs__arrays; \
        struct pdevs__row pdevs__line; \
        pdevs_site pdevs__site; \
        T##__stored pdevs__old, pdevs__new; \
        T##__aim(&pdevs__arrays, pdevs__block->before, pdevs__block->after); \
        pdevs__begin_trial(&pdevs__site, &pdevs__line, pdevs__context, pdevs__block, pdevs__x, pdevs__y, pdevs__z); \
        return !R##__run(&pdevs__arrays, pdevs__block, \
                         pdevs__x + pdevs__y * pdevs__block->stride_y + pdevs__z * pdevs__block->stride_z, \
                         pdevs__user, &pdevs__site, &pdevs__old, &pdevs__new, true) && \
               !pdevs__site.placed && !pdevs__site.failed.wide; \
    }

#define PDEVS__DEFINE_PROBE(R, T) \
    PDEVS__UNUSED static void R##__probe(const void *pdevs__user, const pdevs_block *pdevs__block, \
                                         struct pdevs__probe *pdevs__notes) { \
        if (T##__is_bools == 0) return; \
        struct T##__arrays pdevs__arrays; \
        struct pdevs__row pdevs__line; \
        pdevs_site pdevs__site; \
        T##__stored pdevs__old, pdevs__new; \
        T##__aim(&pdevs__arrays, pdevs__block->before, pdevs__block->after); \
        pdevs__begin_trial(&pdevs__site, &pdevs__line, NULL, pdevs__block, 0, 0, 0); \
        pdevs__line.probe = pdevs__notes; \
        const bool pdevs__busy = R##__run(&pdevs__arrays, pdevs__block, 0, pdevs__user, &pdevs__site, &pdevs__old, \
                                          &pdevs__new, true); \
        T##__store(&pdevs__arrays, 0, &pdevs__old, &pdevs__new, false); \
        pdevs__end_probe(&pdevs__site, pdevs__busy, pdevs__notes); \
    }

/* One row. A cell that fails keeps its state, so that try_cell can fail again, and this time say why. */

#define PDEVS__DEFINE_STEP(R, T) \
    PDEVS__INLINE T##__lane R##__step(const struct T##__arrays *pdevs__arrays, const pdevs_block *pdevs__block, \
                                      const void *pdevs__user, struct pdevs__row *pdevs__line, \
                                      ptrdiff_t pdevs__first, int32_t pdevs__i, bool pdevs__real) { \
        pdevs_site pdevs__site; \
        T##__stored pdevs__old, pdevs__new; \
        pdevs__begin_site(&pdevs__site, pdevs__line, NULL, pdevs__i); \
        const T##__lane pdevs__busy = R##__run(pdevs__arrays, pdevs__block, pdevs__first + pdevs__i, pdevs__user, \
                                               &pdevs__site, &pdevs__old, &pdevs__new, pdevs__real); \
        T##__store(pdevs__arrays, pdevs__first + pdevs__i, &pdevs__old, &pdevs__new, \
                   PDEVS__FLAG(T, pdevs__site.failed)); \
        pdevs__end_site(&pdevs__site, pdevs__line); \
        return pdevs__busy; \
    }

/* With a one that it cannot see, gcc makes a single masked addition of the count. */
#define PDEVS__STEP(R, T, column, real) { \
        const T##__lane pdevs__count = pdevs__way.is_line ? 0 : pdevs__columns[column]; \
        const T##__lane pdevs__more = (T##__lane)(pdevs__count + PDEVS__HIDE(1U, pdevs__line.hidden_zero)); \
        const T##__lane pdevs__busy = \
            R##__step(&pdevs__arrays, &pdevs__way.block, pdevs__user, &pdevs__line, pdevs__first, column, real); \
        pdevs__columns[column] = pdevs__line.has_masks ? (pdevs__busy ? pdevs__more : pdevs__count) \
                                                       : (T##__lane)(pdevs__count + pdevs__busy); \
    }

/* Told to vectorise hundreds of loads that need masks for bytes, or masks that it lacks, clang takes minutes. */
#define PDEVS__CAN_GUARD(R, T, vector_bytes) \
    (R##__has_box != 0 || (vector_bytes >= 32 && T##__narrowest >= 4))

#define PDEVS__ROW(R, T, vector_bytes) \
    typedef PDEVS__CHOOSE(sizeof(T##__lane) < 4, T##__lane, uint32_t) pdevs__narrow; \
    const ptrdiff_t pdevs__first = \
        pdevs__way.x + pdevs__y * pdevs__way.block.stride_y + pdevs__way.z * pdevs__way.block.stride_z; \
    struct pdevs__row pdevs__line; \
    pdevs__begin_row(&pdevs__line, &pdevs__way.block, pdevs__way.time, pdevs__way.key, pdevs__way.x, pdevs__y, \
                     pdevs__way.z); \
    pdevs__line.has_masks = vector_bytes == 64; \
    PDEVS__VECTORISE(vector_bytes / T##__narrowest) \
    for (int32_t pdevs__i = 0; pdevs__i < pdevs__whole; pdevs__i++) PDEVS__STEP(R, T, pdevs__i, true) \
    const pdevs__narrow pdevs__left = (pdevs__narrow)(pdevs__way.width - pdevs__whole); \
    PDEVS__VECTORISE(PDEVS__CAN_GUARD(R, T, vector_bytes) ? vector_bytes / T##__narrowest : 1) \
    for (int32_t pdevs__i = 0; pdevs__i < pdevs__rest; pdevs__i++) \
        PDEVS__STEP(R, T, pdevs__whole + pdevs__i, (pdevs__narrow)pdevs__i < pdevs__left) \
    pdevs__end_row(&pdevs__way, &pdevs__line); \
    if (pdevs__line.first_failure != INT32_MAX) { \
        R##__try_cell(pdevs__context, pdevs__context->user, pdevs__block, \
                      pdevs__way.x + pdevs__line.first_failure, pdevs__y, pdevs__way.z); \
    }

/* One block. clang heeds `restrict` only on parameters, so each field that is written comes as one. */

#define PDEVS__AFTER_PARAMETER(i) void *__restrict pdevs__after_##i
#define PDEVS__AFTER(i) pdevs__after_##i
#define PDEVS__AFTER_ARGUMENT(i) (i < pdevs__count ? pdevs__block->after[i] : NULL)

#define PDEVS__DEFINE_VERSION(R, T, version, attributes, vector_bytes) \
    attributes __attribute__((noinline, flatten)) static void R##__##version##_loops( \
            pdevs_context *pdevs__context, pdevs_block *pdevs__block, PDEVS__32_TIMES(PDEVS__AFTER_PARAMETER)) { \
        void *const pdevs__after[] = {PDEVS__32_TIMES(PDEVS__AFTER)}; \
        const R##__kept pdevs__kept = *(const R##__kept *)(R##__is_copied != 0 ? pdevs__context->user : ""); \
        const void *pdevs__user = R##__is_copied != 0 ? (const void *)&pdevs__kept : pdevs__context->user; \
        T##__lane pdevs__columns[PDEVS__STRIP] __attribute__((aligned(PDEVS__VECTOR))); \
        struct T##__arrays pdevs__arrays; \
        struct pdevs__walk pdevs__way; \
        T##__aim(&pdevs__arrays, pdevs__block->before, pdevs__after); \
        pdevs__begin_walk(&pdevs__way, pdevs__context, pdevs__block, pdevs__columns, T##__narrowest, \
                          R##__dimensions == 1); \
        do { \
            const int32_t pdevs__whole = pdevs__whole_vectors(pdevs__way.width, T##__lanes); \
            const int32_t pdevs__rest = pdevs__whole_vectors(pdevs__way.rounded - pdevs__whole, T##__lanes); \
            for (int32_t pdevs__y = pdevs__way.from; pdevs__y < pdevs__way.to; pdevs__y++) { \
                PDEVS__ROW(R, T, vector_bytes) \
            } \
        } while (pdevs__next_run(&pdevs__way)); \
        pdevs__end_walk(&pdevs__way, pdevs__context, pdevs__block); \
    } \
    static void R##__##version(pdevs_context *pdevs__context, pdevs_block *pdevs__block) { \
        const int pdevs__count = T##__count; \
        R##__##version##_loops(pdevs__context, pdevs__block, PDEVS__32_TIMES(PDEVS__AFTER_ARGUMENT)); \
    } \
    attributes static double R##__##version##_multiply_add(double pdevs__a, double pdevs__b, double pdevs__c) { \
        return pdevs__a * pdevs__b + pdevs__c; \
    }

#define PDEVS__VERSION(R, version) {R##__##version, R##__##version##_multiply_add}
#if PDEVS_SIMD_X86
#define PDEVS__DEFINE_WIDE_VERSIONS(R, T) \
    PDEVS__DEFINE_VERSION(R, T, avx2, PDEVS_TARGET_AVX2, 32) \
    PDEVS__DEFINE_VERSION(R, T, avx512, PDEVS_TARGET_AVX512 PDEVS__PREFER_512, 64)
#define PDEVS__WIDE_VERSIONS(R) PDEVS__VERSION(R, avx2), PDEVS__VERSION(R, avx512)
#else
#define PDEVS__DEFINE_WIDE_VERSIONS(R, T)
#define PDEVS__WIDE_VERSIONS(R) {NULL, NULL}, {NULL, NULL}
#endif

/* The whole. */

#define PDEVS__RULE(R, T, neighbourhood, P, ...) PDEVS__RULE_OF(R, T, P, PDEVS__SPREAD neighbourhood)
#define PDEVS__RULE_OF(...) PDEVS__DEFINE_RULE(__VA_ARGS__)

#define PDEVS__DEFINE_RULE(R, T, P, DIMENSIONS, SHAPE, RADIUS) \
    PDEVS__ASSERT(sizeof(PDEVS_BEGIN_RULES_must_come_before_a_rule) != 0 && (RADIUS) >= 1 && (RADIUS) <= 1024, \
                  "a rule's radius must be from 1 to 1024"); \
    enum { \
        R##__has_parameters = !PDEVS__SAME(P, struct pdevs__no_parameters), \
        R##__is_copied = R##__has_parameters != 0 && PDEVS__IS_PLAIN(P) && sizeof(P) <= PDEVS__MOST_COPIED \
    }; \
    typedef PDEVS__CHOOSE(R##__is_copied != 0, P, char) R##__kept; \
    PDEVS__DECLARE_NEAR(R, T, DIMENSIONS, SHAPE, RADIUS); \
    enum { R##__dimensions = DIMENSIONS, R##__cases = R##__has_box != 0 ? T##__states + 0 : 0 }; \
    PDEVS__BODY(R, T, P); \
    PDEVS__DEFINE_RUN(R, T, P) \
    PDEVS__DEFINE_TRY_CELL(R, T) \
    PDEVS__DEFINE_PROBE(R, T) \
    PDEVS__DEFINE_STEP(R, T) \
    PDEVS__DEFINE_VERSION(R, T, portable, , 16) \
    PDEVS__DEFINE_WIDE_VERSIONS(R, T) \
    static const pdevs_rule R PDEVS__UNUSED = { \
        sizeof(pdevs_rule), #R, sizeof(T), T##__count, T##__fields, T##__members, DIMENSIONS, SHAPE, RADIUS, \
        T##__lanes, R##__has_parameters != 0 ? sizeof(P) : 0, \
        {PDEVS__VERSION(R, portable), PDEVS__WIDE_VERSIONS(R)}, R##__try_cell, \
        T##__is_bools != 0 ? R##__probe : NULL}; \
    PDEVS__BODY(R, T, P)

/* clang-format on */

#endif

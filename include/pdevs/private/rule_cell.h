/* What PDEVS_CELL expands to: the struct T, and the functions that move it to and from the arrays of a block.
 * Nothing here is for users. */
#ifndef PDEVS_PRIVATE_RULE_CELL_H
#define PDEVS_PRIVATE_RULE_CELL_H

#include <pdevs/private/rule_walk.h>

/* clang-format off */

#define PDEVS__FIELD(kind, type, name, states, ...) (kind, type, name, states)
#define PDEVS__IF_SHARED(...) __VA_ARGS__
#define PDEVS__IF_OWN(...)
#define PDEVS__IS_SHARED true
#define PDEVS__IS_OWN false

/* gcc cannot combine a vector of loaded bools with one of comparisons. */
#define PDEVS__STORED(type) PDEVS__CHOOSE(PDEVS__SAME(type, bool), uint8_t, type)

/* These are expanded for each field. */

#define PDEVS__DECLARE(T, kind, type, name, states) type name;
#define PDEVS__DECLARE_STORED(T, kind, type, name, states) PDEVS__STORED(type) name;
#define PDEVS__DECLARE_ARRAY(T, kind, type, name, states) PDEVS__STORED(type) *name;
#define PDEVS__NUMBER(T, kind, type, name, states) T##__field_##name,
#define PDEVS__SIZE(T, kind, type, name, states) | sizeof(type)
#define PDEVS__IS_BOOL(T, kind, type, name, states) & PDEVS__SAME(type, bool)
#define PDEVS__FIELD_DEF(T, kind, type, name, states) {#name, offsetof(T, name), sizeof(type), PDEVS__IS_##kind},
#define PDEVS__MEMBER(T, kind, type, name, states) PDEVS_MEMBER(T, name),

#define PDEVS__AIM(T, kind, type, name, states) \
    pdevs__to->before.name = pdevs__to->after.name = (PDEVS__STORED(type) *)pdevs__after[T##__field_##name]; \
    PDEVS__IF_##kind(pdevs__to->before.name = (PDEVS__STORED(type) *)(uintptr_t)pdevs__before[T##__field_##name];)
#define PDEVS__LOAD_SHARED(T, kind, type, name, states) \
    PDEVS__IF_##kind(pdevs__to->name = pdevs__arrays->before.name[pdevs__at];)
/* gcc would load a real again for each use, unless it has been through some operation. In AVX-512 loads are the
 * scarcer, so there it is given one. */
#define PDEVS__LOAD(T, kind, type, name, states) { \
        const PDEVS__STORED(type) pdevs__value = pdevs__arrays->before.name[pdevs__at]; \
        PDEVS__UNSIGNED(sizeof(type)) pdevs__bits; \
        __builtin_memcpy(&pdevs__bits, &pdevs__value, sizeof(type)); \
        if (PDEVS_SCALAR_OF(pdevs__value) >= PDEVS_SCALAR_FLOAT) pdevs__bits = PDEVS__HIDE(pdevs__bits, pdevs__zero); \
        __builtin_memcpy(&pdevs__to->name, &pdevs__bits, sizeof(type)); \
    }
#define PDEVS__COPY(T, kind, type, name, states) pdevs__to->name = pdevs__from->name;
#define PDEVS__PACK(T, kind, type, name, states) __builtin_memcpy(&pdevs__to->name, &pdevs__from->name, sizeof(type));
#define PDEVS__STORE(T, kind, type, name, states) \
    pdevs__arrays->after.name[pdevs__at] = pdevs__keep ? pdevs__old->name : pdevs__new->name;

/* By bits, so that a NaN equals itself and -0 differs from 0. SSE2 cannot compare 64-bit integers. */
#define PDEVS__COMPARE(T, kind, type, name, states) { \
        PDEVS__UNSIGNED(sizeof(type)) pdevs__a, pdevs__b; \
        __builtin_memcpy(&pdevs__a, &pdevs__old->name, sizeof(type)); \
        __builtin_memcpy(&pdevs__b, &pdevs__new->name, sizeof(type)); \
        const uint64_t pdevs__bits = pdevs__a ^ pdevs__b; \
        pdevs__any |= sizeof(type) < 8 ? (T##__lane)(pdevs__a != pdevs__b) \
                                       : (T##__lane)((pdevs__bits | -pdevs__bits) >> 63); \
    }

/* Of the one field that has a number of states. A bool that is the whole cell has two. */
#define PDEVS__STATES_OF(T, type, states) (sizeof(T) == 1 && PDEVS__SAME(type, bool) ? 2 : (states))
#define PDEVS__HAS_STATES(T, type, states) (PDEVS__STATES_OF(T, type, states) != 0)
#define PDEVS__STATES(T, kind, type, name, states) + PDEVS__STATES_OF(T, type, states)
#define PDEVS__STATE_SIZE(T, kind, type, name, states) + PDEVS__HAS_STATES(T, type, states) * sizeof(type)
#define PDEVS__WITH_STATES(T, kind, type, name, states) \
    + ((states) != 0) * (1 + (PDEVS_SCALAR_OF((type)0) >= PDEVS_SCALAR_FLOAT))
#define PDEVS__GET_STATE(T, kind, type, name, states) \
    PDEVS__HAS_STATES(T, type, states) ? (T##__state)pdevs__cell->name :
#define PDEVS__SET_STATE(T, kind, type, name, states) \
    if (PDEVS__HAS_STATES(T, type, states)) pdevs__cell->name = (PDEVS__STORED(type))pdevs__state;

#define PDEVS__CELL(T, ...) \
    typedef struct T { PDEVS__EACH(PDEVS__DECLARE, T, __VA_ARGS__) } T; \
    typedef struct { PDEVS__EACH(PDEVS__DECLARE_STORED, T, __VA_ARGS__) } T##__stored; \
    struct T##__arrays { struct { PDEVS__EACH(PDEVS__DECLARE_ARRAY, T, __VA_ARGS__) } before, after; }; \
    enum { PDEVS__EACH(PDEVS__NUMBER, T, __VA_ARGS__) T##__count }; \
    enum { T##__sizes = 0 PDEVS__EACH(PDEVS__SIZE, T, __VA_ARGS__) }; \
    enum { T##__is_bools = 1 PDEVS__EACH(PDEVS__IS_BOOL, T, __VA_ARGS__) }; \
    enum { T##__narrowest = T##__sizes & -T##__sizes, T##__lanes = PDEVS__VECTOR / T##__narrowest }; \
    enum { T##__states = 0 PDEVS__EACH(PDEVS__STATES, T, __VA_ARGS__) }; \
    typedef PDEVS__UNSIGNED(T##__narrowest + 0) T##__lane; \
    typedef PDEVS__UNSIGNED(0 PDEVS__EACH(PDEVS__STATE_SIZE, T, __VA_ARGS__)) T##__state; \
    PDEVS__ASSERT(0 PDEVS__EACH(PDEVS__WITH_STATES, T, __VA_ARGS__) <= 1 && (unsigned)T##__states <= 16, \
                  "only one field may have a number of states, up to 16, and it must be an integer"); \
    PDEVS__INLINE T##__state T##__get_state(const T##__stored *pdevs__cell PDEVS__UNUSED) { \
        return PDEVS__EACH(PDEVS__GET_STATE, T, __VA_ARGS__) 0; \
    } \
    PDEVS__INLINE void T##__set_state(T##__stored *pdevs__cell, T##__state pdevs__state) { \
        PDEVS__EACH(PDEVS__SET_STATE, T, __VA_ARGS__) \
    } \
    PDEVS__INLINE void T##__aim(struct T##__arrays *pdevs__to, const void *const *pdevs__before PDEVS__UNUSED, \
                                void *const *pdevs__after) { \
        PDEVS__EACH(PDEVS__AIM, T, __VA_ARGS__) \
    } \
    PDEVS__INLINE void T##__load(T##__stored *pdevs__to, const struct T##__arrays *pdevs__arrays, \
                                 ptrdiff_t pdevs__at, uint8_t pdevs__zero PDEVS__UNUSED) { \
        PDEVS__EACH(PDEVS__LOAD, T, __VA_ARGS__) \
    } \
    PDEVS__INLINE void T##__load_shared(T##__stored *pdevs__to PDEVS__UNUSED, \
                                        const struct T##__arrays *pdevs__arrays PDEVS__UNUSED, \
                                        ptrdiff_t pdevs__at PDEVS__UNUSED) { \
        PDEVS__EACH(PDEVS__LOAD_SHARED, T, __VA_ARGS__) \
    } \
    PDEVS__INLINE void T##__copy(T##__stored *pdevs__to, const T##__stored *pdevs__from) { \
        PDEVS__EACH(PDEVS__COPY, T, __VA_ARGS__) \
    } \
    PDEVS__INLINE void T##__unpack(T *pdevs__to, const T##__stored *pdevs__from) { \
        PDEVS__EACH(PDEVS__COPY, T, __VA_ARGS__) \
    } \
    PDEVS__INLINE void T##__pack(T##__stored *pdevs__to, const T *pdevs__from) { \
        PDEVS__EACH(PDEVS__PACK, T, __VA_ARGS__) \
    } \
    PDEVS__INLINE void T##__store(const struct T##__arrays *pdevs__arrays, ptrdiff_t pdevs__at, \
                                  const T##__stored *pdevs__old, const T##__stored *pdevs__new, bool pdevs__keep) { \
        PDEVS__EACH(PDEVS__STORE, T, __VA_ARGS__) \
    } \
    PDEVS__INLINE T##__lane T##__differs(const T##__stored *pdevs__old, const T##__stored *pdevs__new) { \
        T##__lane pdevs__any = 0; \
        PDEVS__EACH(PDEVS__COMPARE, T, __VA_ARGS__) \
        return pdevs__any; \
    } \
    static const pdevs_field_def T##__fields[] PDEVS__UNUSED = {PDEVS__EACH(PDEVS__FIELD_DEF, T, __VA_ARGS__)}; \
    static const pdevs_member T##__members[] PDEVS__UNUSED = {PDEVS__EACH(PDEVS__MEMBER, T, __VA_ARGS__)}

/* clang-format on */

#endif

/* What pdevs/rule.h asks of the compiler and the preprocessor. Nothing here is for users. */
#ifndef PDEVS_PRIVATE_COMPILER_H
#define PDEVS_PRIVATE_COMPILER_H

#include <pdevs/simd.h>

#define PDEVS__PRAGMA(text) _Pragma(#text)
#define PDEVS__UNUSED __attribute__((unused))
#define PDEVS__INLINE static inline __attribute__((always_inline, unused))

/* clang-format off */
#ifdef __clang__
/* clang warns of each loop that it could not vectorise or unroll as asked. */
#define PDEVS__BEGIN_EXACT                                                                                   \
    _Pragma("clang diagnostic push") _Pragma("clang diagnostic ignored \"-Wpass-failed\"") PDEVS__PUSH_REALS
#define PDEVS__END_EXACT PDEVS__POP_REALS _Pragma("clang diagnostic pop")
#if defined(__x86_64__) || (defined(__aarch64__) && __clang_major__ >= 16)
#define PDEVS__PUSH_REALS _Pragma("float_control(precise, on, push)") _Pragma("clang fp contract(off)")
#define PDEVS__POP_REALS _Pragma("float_control(pop)")
#else
#define PDEVS__PUSH_REALS _Pragma("STDC FP_CONTRACT OFF")
#define PDEVS__POP_REALS _Pragma("STDC FP_CONTRACT DEFAULT")
#endif
/* Not assume_safety, with which the lanes would share a rule's local arrays: the pointers are restrict. */
#define PDEVS__VECTORISE(width) PDEVS__PRAGMA(clang loop vectorize_width(width) interleave_count(1) unroll(disable))
#define PDEVS__SIMPLE_LOOP _Pragma("clang loop interleave_count(1) unroll(disable)")
#define PDEVS__UNROLL _Pragma("clang loop unroll(full)")
/* Always true. clang does not move a load past it, into a branch. */
#define PDEVS__KEEP_LOADS(byte, pass) __builtin_assume(((byte) | (pass)) != UINT32_MAX)
#define PDEVS__HIDE(value, zero) (value)
#define PDEVS__PREFER_512 __attribute__((min_vector_width(512)))
#else
/* gcc inlines a function of reals, such as std::max, only if it has the same options for them as its caller. */
#ifdef __NO_MATH_ERRNO__
#define PDEVS__ERRNO "no-math-errno"
#else
#define PDEVS__ERRNO "math-errno"
#endif
/* The passes that are switched off would turn selections back into branches, or move loads into them, and
 * gcc 12's vectoriser of straight code miscounts bools. gcc drops whatever follows this pragma in the
 * expansion of a macro, so it comes last. */
#if defined(__SANITIZE_ADDRESS__)
#define PDEVS__OPTIONS "no-fast-math", "fp-contract=off", "no-tree-vectorize", "no-tree-slp-vectorize"
#elif defined(__OPTIMIZE__)
#define PDEVS__OPTIONS "O3", "no-fast-math", PDEVS__ERRNO, "fp-contract=off", "no-trapping-math", \
    "no-tree-slp-vectorize", "no-tree-pre", "no-tree-sink", "no-thread-jumps", \
    "no-bit-tests", "no-jump-tables", "no-tree-switch-conversion"
#else
#define PDEVS__OPTIONS "no-fast-math", "fp-contract=off"
#endif
#define PDEVS__OPTIMISE(...) PDEVS__PRAGMA(GCC optimize(__VA_ARGS__))
#define PDEVS__BEGIN_EXACT _Pragma("GCC push_options") PDEVS__OPTIMISE(PDEVS__OPTIONS)
#define PDEVS__END_EXACT _Pragma("GCC pop_options")
/* Only under `omp simd` does gcc vectorise a join of over four branches, and no macro tells of -fopenmp-simd. */
#ifdef PDEVS_RULE_OMP_SIMD
#define PDEVS__VECTORISE(width) _Pragma("omp simd")
#else
#define PDEVS__VECTORISE(width) _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#endif
#define PDEVS__SIMPLE_LOOP _Pragma("GCC unroll 1")
/* With a check on every access, unrolled neighbourhoods take minutes to compile and make no vectors. */
#ifdef __SANITIZE_ADDRESS__
#define PDEVS__UNROLL
#else
#define PDEVS__UNROLL _Pragma("GCC unroll 256")
#endif
#define PDEVS__KEEP_LOADS(byte, pass) (void)0
#define PDEVS__HIDE(value, zero) ((value) ^ (zero))
#define PDEVS__PREFER_512 __attribute__((target("prefer-vector-width=512")))
#endif
/* clang-format on */

#ifdef __cplusplus
extern "C++" {
template <bool first, typename A, typename B> struct pdevs__choose { typedef A type; };
template <typename A, typename B> struct pdevs__choose<false, A, B> { typedef B type; };
}
#define PDEVS__CHOOSE(first, A, B) pdevs__choose<(first), A, B>::type
#define PDEVS__SAME(A, B) __is_same(A, B)
#define PDEVS__ASSERT static_assert
#define PDEVS__IS_PLAIN(type) __is_trivially_constructible(type, const type &)
#else
#define PDEVS__CHOOSE(first, A, B) __typeof__(__builtin_choose_expr(first, *(A *)0, *(B *)0))
#define PDEVS__SAME(A, B) __builtin_types_compatible_p(A, B)
#define PDEVS__ASSERT _Static_assert
#define PDEVS__IS_PLAIN(type) true
#endif

/* The widest unsigned integer of at most so many bytes. */
#define PDEVS__UNSIGNED(size)                                                                                \
    PDEVS__CHOOSE((size) < 4, PDEVS__CHOOSE((size) < 2, uint8_t, uint16_t),                                  \
                  PDEVS__CHOOSE((size) < 8, uint32_t, uint64_t))

#define PDEVS__SPREAD(...) __VA_ARGS__
#define PDEVS__APPLY(macro, ...) macro(__VA_ARGS__)

/* PDEVS__EACH(X, type, (a, b), (c, d)) is X(type, a, b) X(type, c, d), for up to 32 lists. */
/* clang-format off */
#define PDEVS__EACH(X, type, ...)                                                                            \
    PDEVS__PICK(__VA_ARGS__, 32, 31, 30, 29, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19, 18, 17, 16, 15, 14, 13, \
                12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, ~)(X, type, __VA_ARGS__)
#define PDEVS__PICK(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, A, B, C, D, E, F, G, H, I, J, K, L, M,   \
                    N, O, P, count, ...) PDEVS__EACH_##count
#define PDEVS__EACH_1(X, type, list) PDEVS__APPLY(X, type, PDEVS__SPREAD list)
#define PDEVS__EACH_2(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_1(X, type, __VA_ARGS__)
#define PDEVS__EACH_3(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_2(X, type, __VA_ARGS__)
#define PDEVS__EACH_4(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_3(X, type, __VA_ARGS__)
#define PDEVS__EACH_5(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_4(X, type, __VA_ARGS__)
#define PDEVS__EACH_6(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_5(X, type, __VA_ARGS__)
#define PDEVS__EACH_7(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_6(X, type, __VA_ARGS__)
#define PDEVS__EACH_8(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_7(X, type, __VA_ARGS__)
#define PDEVS__EACH_9(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_8(X, type, __VA_ARGS__)
#define PDEVS__EACH_10(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_9(X, type, __VA_ARGS__)
#define PDEVS__EACH_11(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_10(X, type, __VA_ARGS__)
#define PDEVS__EACH_12(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_11(X, type, __VA_ARGS__)
#define PDEVS__EACH_13(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_12(X, type, __VA_ARGS__)
#define PDEVS__EACH_14(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_13(X, type, __VA_ARGS__)
#define PDEVS__EACH_15(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_14(X, type, __VA_ARGS__)
#define PDEVS__EACH_16(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_15(X, type, __VA_ARGS__)
#define PDEVS__EACH_17(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_16(X, type, __VA_ARGS__)
#define PDEVS__EACH_18(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_17(X, type, __VA_ARGS__)
#define PDEVS__EACH_19(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_18(X, type, __VA_ARGS__)
#define PDEVS__EACH_20(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_19(X, type, __VA_ARGS__)
#define PDEVS__EACH_21(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_20(X, type, __VA_ARGS__)
#define PDEVS__EACH_22(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_21(X, type, __VA_ARGS__)
#define PDEVS__EACH_23(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_22(X, type, __VA_ARGS__)
#define PDEVS__EACH_24(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_23(X, type, __VA_ARGS__)
#define PDEVS__EACH_25(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_24(X, type, __VA_ARGS__)
#define PDEVS__EACH_26(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_25(X, type, __VA_ARGS__)
#define PDEVS__EACH_27(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_26(X, type, __VA_ARGS__)
#define PDEVS__EACH_28(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_27(X, type, __VA_ARGS__)
#define PDEVS__EACH_29(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_28(X, type, __VA_ARGS__)
#define PDEVS__EACH_30(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_29(X, type, __VA_ARGS__)
#define PDEVS__EACH_31(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_30(X, type, __VA_ARGS__)
#define PDEVS__EACH_32(X, type, list, ...) PDEVS__EACH_1(X, type, list) PDEVS__EACH_31(X, type, __VA_ARGS__)

/* Written out, since a loop would keep the arrays in memory until it was unrolled. */
#define PDEVS__ONCE(i, value, statement) { const uint32_t i = value; statement; }
#define PDEVS__EACH_TALLY(i, statement) \
    PDEVS__ONCE(i, 0, statement) PDEVS__ONCE(i, 1, statement) PDEVS__ONCE(i, 2, statement) \
    PDEVS__ONCE(i, 3, statement) PDEVS__ONCE(i, 4, statement) PDEVS__ONCE(i, 5, statement) \
    PDEVS__ONCE(i, 6, statement) PDEVS__ONCE(i, 7, statement)

#define PDEVS__32_TIMES(X)                                                                                   \
    X(0), X(1), X(2), X(3), X(4), X(5), X(6), X(7), X(8), X(9), X(10), X(11), X(12), X(13), X(14), X(15),    \
    X(16), X(17), X(18), X(19), X(20), X(21), X(22), X(23), X(24), X(25), X(26), X(27), X(28), X(29), X(30), \
    X(31)
/* clang-format on */

#endif

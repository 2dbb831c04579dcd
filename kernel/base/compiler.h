/* Hints to the compiler and the size of a cache line. */
#ifndef PDEVS_BASE_COMPILER_H
#define PDEVS_BASE_COMPILER_H

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define COLD __attribute__((cold, noinline))

#define CACHE_LINE 64

#endif

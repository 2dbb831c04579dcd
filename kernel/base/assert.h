/* Checks of the kernel's own invariants, compiled in only with PDEVS_ASSERTS: for the tests and the
 * sanitizers. A caller's mistake is never one of these, but an error in every build. */
#ifndef PDEVS_BASE_ASSERT_H
#define PDEVS_BASE_ASSERT_H

#ifdef PDEVS_ASSERTS
#undef NDEBUG
#include <assert.h>
#define ASSERT(condition) assert(condition)
/* A statement that only keeps what some ASSERT reads. */
#define FOR_ASSERTS(statement) statement
#else
#define ASSERT(condition) ((void)sizeof(!(condition)))
#define FOR_ASSERTS(statement) ((void)0)
#endif

#endif

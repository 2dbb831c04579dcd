/* Telling a host's ThreadSanitizer of the order that our atomic operations give, since it cannot see them
 * in a library that was built without it. The symbols are weak: null in any other host.
 *
 * Tell it of no more order than the model may rely on, or it misses the model's races. */
#ifndef PDEVS_BASE_SANITIZER_H
#define PDEVS_BASE_SANITIZER_H

#include "base/compiler.h"

#if defined(__SANITIZE_THREAD__)
#define BUILT_WITH_THREAD_SANITIZER 1
#elif defined(__has_feature)
#define BUILT_WITH_THREAD_SANITIZER __has_feature(thread_sanitizer)
#else
#define BUILT_WITH_THREAD_SANITIZER 0
#endif

/* NOLINTBEGIN(bugprone-reserved-identifier): the sanitizer's own names */
__attribute__((weak)) void __tsan_release(void *address);
__attribute__((weak)) void __tsan_acquire(void *address);
/* NOLINTEND(bugprone-reserved-identifier) */

/* Just before a release operation on `address`. An instrumented kernel says nothing, so that the operations
 * themselves are checked. */
static ALWAYS_INLINE void sanitizer_release(const volatile void *address) {
    if (!BUILT_WITH_THREAD_SANITIZER && UNLIKELY(__tsan_release)) __tsan_release((void *)address);
}

/* After an acquire operation that saw it. */
static ALWAYS_INLINE void sanitizer_acquire(const volatile void *address) {
    if (!BUILT_WITH_THREAD_SANITIZER && UNLIKELY(__tsan_acquire)) __tsan_acquire((void *)address);
}

#endif

/* What Criterion needs to run under a sanitizer and to fail on its reports. Linked into each sanitized suite.
 */
#include <stdatomic.h>
#include <stdlib.h>

/* Criterion maps its arenas at 0x200000000000 + (rand_r() << 24), most of which the sanitizers reserve.
 * This puts them just above 0x550000000000, which is left to programs and lies below the executable. */
int rand_r(unsigned *seed) { /* NOLINT(readability-non-const-parameter): the C library's signature */
    static atomic_uint calls;
    (void)seed;
    return 0x350001 + (int)(atomic_fetch_add_explicit(&calls, 1, memory_order_relaxed) % 0x4000);
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the sanitizers choose these names. */

/* Without halt_on_error a test that races goes on to tell Criterion that it passed. Tests ask for sizes
 * that cannot fit, and start threads after a fork, on purpose. */
const char *__tsan_default_options(void) {
    return "halt_on_error=1:allocator_may_return_null=1:die_after_fork=0:atexit_sleep_ms=0";
}

const char *__asan_default_options(void) {
    return "allocator_may_return_null=1";
}

const char *__ubsan_default_options(void) {
    return "halt_on_error=1:print_stacktrace=1";
}

/* NOLINTEND(bugprone-reserved-identifier) */

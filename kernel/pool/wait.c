#include "pool/wait.h"

#include "base/clock.h"

#include <limits.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LONG_NANOSECONDS 2000
/* Yielding after this lets another process have the CPU, where the pool cannot know that it is crowded. */
#define BUSY_NANOSECONDS 20000
/* A few times what waking a sleeper costs. */
#define AWAKE_NANOSECONDS 300000
#define CROWDED_AWAKE_NANOSECONDS 30000
#define SPINS_BETWEEN_CLOCK_READS 32

static void relax(void) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

bool pdevs__spin(struct spin *spin, bool crowded) {
    if (!crowded && spin->nanoseconds < BUSY_NANOSECONDS) {
        relax();
        if (++spin->spins % SPINS_BETWEEN_CLOCK_READS) return true;
    } else {
        sched_yield();
    }
    uint64_t now = clock_nanoseconds();
    if (!spin->began) spin->began = now;
    spin->nanoseconds = now - spin->began;
    return spin->nanoseconds < (crowded ? CROWDED_AWAKE_NANOSECONDS : AWAKE_NANOSECONDS);
}

bool pdevs__spin_is_long(const struct spin *spin) {
    return spin->nanoseconds >= LONG_NANOSECONDS;
}

/* A futex rather than a condition variable, whose mutex would order the workers' callbacks in
 * ThreadSanitizer's eyes and so hide the races that users run it to find. */
void pdevs__sleep_on(_Atomic uint32_t *word, uint32_t seen) {
    syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, seen, NULL, NULL, 0);
}

void pdevs__wake_all(_Atomic uint32_t *word) {
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
}

void pdevs__nap(uint32_t microseconds) {
    struct timespec length = {.tv_nsec = 1000L * microseconds};
    nanosleep(&length, NULL);
}

/* Faults that a sanitized suite must not get away with. Each test passes unless its sanitizer stops it. */
#include <criterion/criterion.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

static volatile int shared;
static atomic_bool written;
static char *volatile block;

static void *write_shared(void *unused) {
    shared = 1;
    atomic_store_explicit(&written, true, memory_order_relaxed);
    return unused;
}

Test(planted, race) {
    pthread_t thread;
    cr_assert_eq(pthread_create(&thread, NULL, write_shared, NULL), 0);
    /* Relaxed, so it orders nothing; but ThreadSanitizer may miss two accesses at the very same moment. */
    while (!atomic_load_explicit(&written, memory_order_relaxed)) sched_yield();
    shared = 2;
    pthread_join(thread, NULL);
}

Test(planted, overrun) {
    block = malloc(1);
    block[1] = 0;
    free(block);
}

Test(planted, leak) {
    for (int i = 0; i < 100; i++) block = malloc(100);
}

Test(planted, overflow) {
    shared = INT_MAX;
    shared = shared + 1;
}

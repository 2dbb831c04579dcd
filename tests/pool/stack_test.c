#include "pool/stack.h"

#include <pdevs/pool.h>

#include <criterion/criterion.h>
#include <pthread.h>
#include <sys/resource.h>

#define MIB ((size_t)1 << 20)

static void note_stack(void *size, uint32_t worker) {
    pthread_attr_t own;
    if (worker != 1 || pthread_getattr_np(pthread_self(), &own)) return;
    pthread_attr_getstacksize(&own, size);
    pthread_attr_destroy(&own);
}

/* Replaces the size to ask for with the one that a worker gets. */
static void *measure(void *size) {
    pdevs_pool *pool;
    pdevs_pool_def def = {sizeof def, .threads = 2, .stack_size = *(size_t *)size};
    *(size_t *)size = 0;
    if (!pdevs_pool_create(&def, &pool)) pdevs_pool_run(pool, note_stack, size);
    pdevs_pool_destroy(pool);
    return NULL;
}

static size_t worker_stack(size_t asked) {
    measure(&asked);
    return asked;
}

static void set_limit(int resource, rlim_t value) {
    struct rlimit limit;
    cr_assert_eq(getrlimit(resource, &limit), 0);
    limit.rlim_cur = value;
    if (setrlimit(resource, &limit)) cr_skip_test("the hard limit is too low");
}

Test(stack, has_the_size_that_is_asked_for) {
    cr_expect_geq(worker_stack(40 * MIB), 40 * MIB);
    size_t small = worker_stack(2 * MIB);
    cr_expect(small >= 2 * MIB && small < 4 * MIB, "%zu", small);
}

Test(stack, follows_the_limit_of_the_process) {
    set_limit(RLIMIT_STACK, 48 * MIB);
    cr_expect_geq(worker_stack(0), 48 * MIB);
    set_limit(RLIMIT_STACK, RLIM_INFINITY);
    cr_expect_geq(worker_stack(0), 100 * MIB);
}

Test(stack, is_as_large_as_that_of_a_calling_thread) {
    pthread_attr_t attributes;
    pthread_t caller;
    size_t size = 0;
    cr_assert(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, 64 * MIB));
    cr_assert(!pthread_create(&caller, &attributes, measure, &size) && !pthread_join(caller, NULL));
    pthread_attr_destroy(&attributes);
    cr_expect_geq(size, 64 * MIB);
}

Test(stack, leaves_most_of_a_limited_address_space) {
    struct rlimit before;
    cr_assert_eq(getrlimit(RLIMIT_AS, &before), 0);
    set_limit(RLIMIT_STACK, RLIM_INFINITY);
    /* Only for the question: a sanitizer needs more address space than this. */
    set_limit(RLIMIT_AS, 1024 * MIB);
    size_t few = pdevs__stack_like_caller(8), many = pdevs__stack_like_caller(63);
    size_t too_many = pdevs__stack_like_caller(128);
    set_limit(RLIMIT_AS, before.rlim_cur);
    cr_expect_eq(few, 16 * MIB);
    cr_expect_eq(many, 8 * MIB);
    cr_expect_eq(too_many, 4 * MIB);
}

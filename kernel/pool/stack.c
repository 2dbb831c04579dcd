#include "pool/stack.h"

#include <math.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define USUAL_STACK 0x1p23
#define UNLIMITED_STACK 0x1p30
/* Untouched stack costs no memory, but it counts against limits and under strict overcommit. */
#define SHARE_FOR_STACKS 0.125
/* So that raising `ulimit -s` does not leave a worker less than the usual limit gave it. */
#define SHARE_FOR_USUAL_STACKS 0.5

static double soft_limit(int resource, double unlimited) {
    struct rlimit limit;
    return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY ? unlimited
                                                                          : (double)limit.rlim_cur;
}

/* The first thread's stack grows up to the limit. Any other has what it was made with. */
static double caller_stack(void) {
    size_t size = 0;
    pthread_attr_t own;
    if (syscall(SYS_gettid) != getpid() && pthread_getattr_np(pthread_self(), &own) == 0) {
        pthread_attr_getstacksize(&own, &size);
        pthread_attr_destroy(&own);
    }
    return fmax((double)size, soft_limit(RLIMIT_STACK, UNLIMITED_STACK));
}

size_t pdevs__stack_like_caller(uint32_t threads) {
    double page = (double)sysconf(_SC_PAGESIZE), share = SHARE_FOR_STACKS / threads;
    double memory = fmax(USUAL_STACK, (double)sysconf(_SC_PHYS_PAGES) * page * share);
    double limit = fmin(soft_limit(RLIMIT_AS, (double)SIZE_MAX), soft_limit(RLIMIT_DATA, INFINITY));
    double space = fmax(limit * share, fmin(USUAL_STACK, limit * SHARE_FOR_USUAL_STACKS / threads));
    return (size_t)(floor(fmin(caller_stack(), fmin(memory, space)) / page) * page);
}

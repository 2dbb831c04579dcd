#include "support/allocator.h"

#include <criterion/criterion.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* Only so much is filled with rubbish, so that a huge block that is never touched stays free. */
#define POISONED_BYTES ((size_t)1 << 16)

/* Lies just before each block. */
struct header {
    void *base;
    size_t size;
};

static uint64_t add(_Atomic uint64_t *counter, uint64_t amount) {
    return atomic_fetch_add_explicit(counter, amount, memory_order_relaxed) + amount;
}

static void raise_to(_Atomic uint64_t *peak, uint64_t value) {
    uint64_t seen = atomic_load_explicit(peak, memory_order_relaxed);
    while (seen < value && !atomic_compare_exchange_weak_explicit(peak, &seen, value, memory_order_relaxed,
                                                                  memory_order_relaxed)) {
    }
}

static void *allocate(void *user, size_t size, size_t alignment) {
    struct counting_allocator *counter = user;
    uint64_t call = add(&counter->calls, 1);
    size_t room = alignment > sizeof(struct header) ? alignment : sizeof(struct header);
    void *base = NULL;
    if ((counter->fail_first <= call && call <= counter->fail_last) || size > SIZE_MAX - room ||
        posix_memalign(&base, room, room + size)) {
        add(&counter->refused, 1);
        return NULL;
    }
    struct header *block = (void *)((char *)base + room);
    block[-1] = (struct header){base, size};
    memset(block, 0xa5, size < POISONED_BYTES ? size : POISONED_BYTES);
    add(&counter->live_blocks, 1);
    raise_to(&counter->peak_bytes, add(&counter->live_bytes, size));
    return block;
}

static void release(void *user, void *memory) {
    struct counting_allocator *counter = user;
    if (!memory) return;
    struct header header = ((struct header *)memory)[-1];
    atomic_fetch_sub_explicit(&counter->live_blocks, 1, memory_order_relaxed);
    atomic_fetch_sub_explicit(&counter->live_bytes, header.size, memory_order_relaxed);
    free(header.base);
}

void counting_allocator_init(struct counting_allocator *counter) {
    *counter =
        (struct counting_allocator){.allocator = {sizeof(pdevs_allocator), allocate, release, counter}};
}

static uint64_t refuse_in_turn(scenario_fn *scenario, void *user, bool stay_exhausted) {
    const char *rest = stay_exhausted ? " and all later ones" : "";
    for (uint64_t call = 1, reported = 0;; call++) {
        struct counting_allocator counter;
        counting_allocator_init(&counter);
        counter.fail_first = call;
        counter.fail_last = stay_exhausted ? UINT64_MAX : call;
        pdevs_status status = scenario(user, &counter.allocator);
        uint64_t leaked = counter.live_blocks;
        if (leaked)
            cr_assert_fail("%" PRIu64 " blocks leak without allocation %" PRIu64 "%s", leaked, call, rest);
        if (status != PDEVS_OK && (status != PDEVS_ERROR_MEMORY || !counter.refused))
            cr_assert_fail("status '%s' without allocation %" PRIu64 "%s", pdevs_status_name(status), call,
                           rest);
        reported += status == PDEVS_ERROR_MEMORY;
        if (counter.refused) continue;
        cr_assert_gt(reported, 0, "the scenario never ran out of memory");
        return counter.calls;
    }
}

uint64_t fail_each_allocation(scenario_fn *scenario, void *user) {
    refuse_in_turn(scenario, user, false);
    return refuse_in_turn(scenario, user, true);
}

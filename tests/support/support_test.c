#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <signal.h>

#define RANKS 5

struct results {
    double least;
    uint64_t sum, parcels[2];
    unsigned char bits;
};

static void pass_around(void *user, const pdevs_transport *transport) {
    uint32_t rank = transport->rank;
    struct results *own = (struct results *)user + rank;
    *own = (struct results){.least = 7.0 - rank, .sum = rank, .bits = (unsigned char)(1U << rank)};
    transport->reduce(transport->user, PDEVS_REDUCE_MIN, &own->least, 1);
    transport->reduce(transport->user, PDEVS_REDUCE_SUM, &own->sum, 1);
    transport->reduce(transport->user, PDEVS_REDUCE_OR, &own->bits, 1);
    const uint64_t sent[2] = {rank, rank + 100};
    for (int i = 0; i < 2; i++) transport->send(transport->user, (rank + 1) % RANKS, &sent[i], sizeof *sent);
    for (int i = 0; i < 2; i++) {
        const void *data;
        size_t size;
        transport->receive(transport->user, (rank + RANKS - 1) % RANKS, &data, &size);
        if (size == sizeof *sent) own->parcels[i] = *(const uint64_t *)data;
    }
    transport->flush(transport->user);
}

Test(ranks, reduce_and_keep_parcels_in_order) {
    struct results results[RANKS];
    run_ranks(RANKS, pass_around, results);
    for (uint32_t i = 0; i < RANKS; i++) {
        cr_assert(results[i].least == 3 && results[i].sum == 10 && results[i].bits == 31);
        cr_assert_eq(results[i].parcels[0], (i + RANKS - 1) % RANKS);
        cr_assert_eq(results[i].parcels[1], results[i].parcels[0] + 100);
    }
}

static void reduce_alone(void *user, const pdevs_transport *transport) {
    if (transport->rank) transport->reduce(transport->user, PDEVS_REDUCE_SUM, user, 1);
}

Test(ranks, abort_on_a_deadlock, .signal = SIGABRT, .init = cr_redirect_stderr) {
    run_ranks(2, reduce_alone, &(uint64_t){0});
}

static pdevs_status take_three(void *user, const pdevs_allocator *allocator) {
    void *blocks[3];
    size_t count = 0;
    while (count < 3 && (blocks[count] = allocator->allocate(allocator->user, 10, 64))) count++;
    for (size_t i = 0; i < count; i++) {
        cr_assert_eq((uintptr_t)blocks[i] % 64, 0);
        allocator->release(allocator->user, blocks[i]);
    }
    ((int *)user)[count]++;
    return count == 3 ? PDEVS_OK : PDEVS_ERROR_MEMORY;
}

Test(allocator, refuses_each_allocation_in_turn) {
    int stopped_at[4] = {0};
    cr_assert_eq(fail_each_allocation(take_three, stopped_at), 3);
    for (int i = 0; i < 4; i++) cr_assert_eq(stopped_at[i], 2);
}

Test(allocator, counts_what_is_live) {
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    cr_assert_eq(take_three((int[4]){0}, &counter.allocator), PDEVS_OK);
    void *kept = counter.allocator.allocate(&counter, 7, 8);
    cr_assert(counter.calls == 4 && counter.live_blocks == 1 && counter.live_bytes == 7);
    cr_assert_eq(counter.peak_bytes, 30);
    counter.allocator.release(&counter, kept);
}

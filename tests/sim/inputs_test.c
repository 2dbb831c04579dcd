#include "corpus/rules.h"
#include "sim/inputs.h"
#include "support/allocator.h"

#include <criterion/criterion.h>

enum { MANY = 20000 };

struct waiting {
    struct counting_allocator counter;
    struct inputs inputs;
    double now;
    uint64_t latest, taken;
};

/* Its data is its number, and every fifth is too large to be held in place. */
static void add(struct waiting *waiting, double time) {
    const uint64_t data[3] = {waiting->inputs.injected};
    struct input input = {.time = time, .size = data[0] % 5 ? sizeof *data : sizeof data};
    cr_assert(pdevs__inputs_prepare(&waiting->inputs, &waiting->counter.allocator, &input, data));
    pdevs__inputs_add(&waiting->inputs, &input);
}

static void take_one(struct waiting *waiting) {
    double time = inputs_next(&waiting->inputs);
    pdevs_bag bag = pdevs__inputs_take(&waiting->inputs, &waiting->counter.allocator, time, 1);
    uint64_t number = bag.count ? word_at(bag.messages[0].data) : 0;
    cr_assert(bag.count == 1 && (time > waiting->now || (time == waiting->now && number > waiting->latest)));
    waiting->now = time;
    waiting->latest = number;
    waiting->taken++;
}

static void finish(struct waiting *waiting) {
    while (inputs_next(&waiting->inputs) < INFINITY) take_one(waiting);
    cr_expect_eq(waiting->taken, waiting->inputs.injected);
    pdevs__inputs_free(&waiting->inputs, &waiting->counter.allocator);
    cr_expect_eq(waiting->counter.live_blocks, 0);
}

Test(inputs, in_order_of_time_need_no_heap_and_only_the_room_of_those_that_wait) {
    struct waiting waiting = {0};
    counting_allocator_init(&waiting.counter);
    for (int i = 1; i <= MANY; i++) {
        add(&waiting, i);
        if (i > 10) take_one(&waiting);
    }
    cr_expect(waiting.inputs.heap.capacity == 0 && waiting.inputs.queue.capacity <= 64);
    finish(&waiting);
}

Test(inputs, many_out_of_order_are_sorted_once_or_stay_in_the_heap_without_memory) {
    for (int scarce = 0; scarce <= 2; scarce++) {
        struct waiting waiting = {0};
        counting_allocator_init(&waiting.counter);
        for (uint64_t i = 0; i < MANY; i++) add(&waiting, (double)(1 + mix(i) % 5000) / 10);
        if (scarce) waiting.counter.fail_first = waiting.counter.fail_last = waiting.counter.calls + scarce;
        take_one(&waiting);
        cr_expect_eq(waiting.inputs.heap.count == 0, !scarce);
        for (uint64_t i = 0; i < MANY; i++) {
            add(&waiting, waiting.now + (double)(mix(~i) % 100) / 10);
            take_one(&waiting);
        }
        finish(&waiting);
    }
}

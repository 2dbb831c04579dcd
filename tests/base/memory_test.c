#include "base/arena.h"

#include <criterion/criterion.h>
#include <sys/resource.h>

static const pdevs_allocator standard = {0};

Test(memory, refuses_what_overflows_or_cannot_fit) {
    cr_assert_null(pdevs__alloc(&standard, SIZE_MAX / 2, 4));
    cr_assert_null(pdevs__alloc_raw(&standard, (size_t)1 << 50, 1));
    cr_assert_not(pdevs__memory_fits(UINT64_MAX, 2));
    byte_vector bytes = {0};
    cr_assert_not_null(pdevs__bytes_extend(&standard, &bytes, 5));
    cr_assert_null(pdevs__bytes_extend(&standard, &bytes, SIZE_MAX - 2));
    cr_assert_eq(bytes.count, 5);
    pdevs__free(&standard, bytes.items);
}

Test(memory, one_large_item_takes_no_room_for_more) {
    struct item {
        char bytes[48];
    };
    VECTOR(struct item) items = {0};
    cr_assert(VECTOR_PUSH(&standard, &items, (struct item){"one"}));
    cr_expect_eq(items.capacity, 1);
    pdevs__free(&standard, items.items);
}

Test(memory, heeds_the_address_space_limit) {
    struct rlimit before;
    cr_assert_eq(getrlimit(RLIMIT_AS, &before), 0);
    cr_assert(pdevs__memory_fits(200, 1 << 20));
    cr_assert_eq(setrlimit(RLIMIT_AS, &(struct rlimit){100 << 20, before.rlim_max}), 0);
    bool fits = pdevs__memory_fits(200, 1 << 20);
    setrlimit(RLIMIT_AS, &before);
    cr_assert_not(fits);
}

Test(arena, keeps_what_it_gave_and_reuses_it_after_a_reset) {
    struct arena arena = {0};
    unsigned char *first_round[200];
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < 200; i++) {
            size_t size = i * i;
            unsigned char *block = arena_take(&standard, &arena, size);
            cr_assert_eq((uintptr_t)block % alignment_for(size), 0);
            memset(block, (int)i, size);
            if (round) cr_assert_eq(block, first_round[i]);
            first_round[i] = block;
        }
        for (size_t i = 1; i < 200; i++) cr_assert(first_round[i][0] == i && first_round[i][i * i - 1] == i);
        arena_reset(&arena);
    }
    pdevs__arena_free(&standard, &arena);
}

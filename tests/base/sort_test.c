#include "base/sort.h"

#include <criterion/criterion.h>

struct item {
    uint32_t key, order, filler;
};

static bool by_key(const void *a, const void *b) {
    return ((const struct item *)a)->key < ((const struct item *)b)->key;
}

Test(sort, is_stable_and_loses_nothing) {
    pdevs_allocator memory = {0};
    byte_vector scratch = {0};
    struct item items[300];
    for (uint32_t count = 0; count <= 300; count++) {
        for (uint32_t i = 0; i < count; i++) items[i] = (struct item){(i + count) * 2654435761U >> 28, i, 0};
        cr_assert(pdevs__sort(&memory, &scratch, items, count, sizeof *items, by_key));
        for (uint32_t i = 0; i < count; i++) {
            cr_assert_eq(items[i].key, (items[i].order + count) * 2654435761U >> 28);
            if (i)
                cr_assert(items[i - 1].key < items[i].key ||
                          (items[i - 1].key == items[i].key && items[i - 1].order < items[i].order));
        }
    }
    pdevs__free(&memory, scratch.items);
}

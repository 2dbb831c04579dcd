#include "base/slab.h"

#include <criterion/criterion.h>

Test(slab, slabs_double_up_to_the_limit_and_go_when_they_have_no_tenants) {
    const pdevs_allocator memory = {0};
    struct slabs slabs = {0};
    for (int i = 0; i < 1 + 2 + 4 + 8 + 8; i++)
        cr_assert_eq((uintptr_t)pdevs__slabs_take(&memory, &slabs, 100, 1024) % CACHE_LINE, 0);
    cr_expect_eq(slabs.size, 128 + 256 + 512 + 1024 + 1024);
    cr_assert_not_null(pdevs__slabs_take(&memory, &slabs, 4096, 1024));
    slabs.newest->tenants = 1;
    pdevs__slabs_free(&memory, &slabs, false);
    cr_expect_eq(slabs.size, 4096);
    pdevs__slabs_free(&memory, &slabs, true);
    cr_expect_null(slabs.newest);
}

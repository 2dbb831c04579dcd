#include "base/key_table.h"

#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <signal.h>

static const pdevs_allocator memory;
static char values[1000];

Test(key_table, a_window_of_keys_that_moves_on_stays_found_and_stops_growing) {
    enum { WINDOW = 100 };
    struct key_table table = {0};
    for (uint64_t key = 0; key < sizeof values; key++) {
        cr_assert(pdevs__key_table_reserve(&table, &memory));
        pdevs__key_table_add(&table, key * key, &values[key]);
        if (key >= WINDOW)
            cr_assert_eq(pdevs__key_table_remove(&table, (key - WINDOW) * (key - WINDOW)),
                         &values[key - WINDOW]);
        bool sound = true;
        for (uint64_t old = 0; old <= key; old++)
            sound &= key_table_find(&table, old * old) == (old + WINDOW > key ? &values[old] : NULL);
        cr_assert(sound);
    }
    cr_expect_eq(table.count, WINDOW);
    cr_expect_eq(table.capacity, 256);
    pdevs__key_table_free(&table, &memory);
}

/* It also proves that the suites run on a kernel with its asserts. */
Test(key_table, adding_a_key_twice_breaks_an_assert, .signal = SIGABRT, .init = cr_redirect_stderr) {
    struct key_table table = {0};
    cr_assert(pdevs__key_table_reserve(&table, &memory));
    pdevs__key_table_add(&table, 7, values);
    pdevs__key_table_add(&table, 7, values);
}

#include "engine/atomics/event_list.h"
#include "engine/atomics/id_set.h"

#include <criterion/criterion.h>
#include <stdlib.h>

enum { COMPONENTS = 300 };

static const pdevs_allocator memory = {0};
static uint64_t random_state = 1;

static uint32_t draw(uint32_t below) {
    random_state = random_state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(random_state >> 33) % below;
}

static double whole_delay(void) {
    return draw(2000) ? 1 + draw(8) : 0;
}

static double real_delay(void) {
    return draw(1 << 30) * 0x1p-27;
}

static double wild_delay(void) {
    return draw(4) ? ldexp(1 + draw(3), (int)draw(60) - 40) : INFINITY;
}

static double earliest(const double *clocks) {
    double least = INFINITY;
    for (uint32_t id = 0; id < COMPONENTS; id++) least = fmin(least, clocks[id]);
    return least;
}

/* Looks ahead often and takes seldom, so that stale and early entries pile up. */
static void agree_with_a_scan(double (*delay)(void), uint32_t changes_a_step) {
    double clocks[COMPONENTS], now = 0;
    struct event_list *list = calloc(1, sizeof *list);
    struct id_set sorter;
    id_vector due = {0};
    for (uint32_t id = 0; id < COMPONENTS; id++) clocks[id] = INFINITY;
    pdevs__event_list_init(list, &memory, clocks, sizeof *clocks, COMPONENTS);
    cr_assert(pdevs__id_set_init(&sorter, &memory, 0, COMPONENTS));
    for (int step = 0; step < 60000 / (int)changes_a_step; step++) {
        for (uint32_t change = 0; change < changes_a_step; change++) {
            uint32_t id = draw(COMPONENTS);
            clocks[id] = now + delay();
            if (clocks[id] < INFINITY) event_list_push(list, clocks[id], id);
            if (!draw(20) && pdevs__event_list_next(list) != earliest(clocks))
                cr_assert_fail("wrong look ahead");
        }
        double next = pdevs__event_list_next(list);
        if (next != earliest(clocks) || list->entries > list->most_entries)
            cr_assert_fail("wrong in step %d", step);
        if (next == INFINITY) continue;
        due.count = 0;
        pdevs__event_list_take(list, now = next, &due);
        pdevs__id_set_sort(&sorter, &due);
        due.count = event_list_filter(list, now, due.items, due.count, due.items);
        for (size_t i = 0; i < due.count; i++) {
            if (clocks[due.items[i]] != now) cr_assert_fail("a stale or repeated entry in step %d", step);
            clocks[due.items[i]] = INFINITY;
        }
        if (earliest(clocks) == now) cr_assert_fail("an entry was left behind in step %d", step);
    }
    cr_assert(now > 0 && !list->failed);
    pdevs__free(&memory, due.items);
    pdevs__id_set_free(&sorter, &memory);
    pdevs__event_list_free(list);
    free(list);
}

Test(event_list, agrees_with_a_scan_of_the_clocks) {
    for (uint32_t changes = 10; changes <= 1000; changes *= 10) {
        agree_with_a_scan(whole_delay, changes);
        agree_with_a_scan(real_delay, changes);
        agree_with_a_scan(wild_delay, changes);
    }
}

Test(event_list, recovers_from_a_look_far_ahead) {
    double clocks[COMPONENTS] = {1e9};
    struct event_list *list = calloc(1, sizeof *list);
    pdevs__event_list_init(list, &memory, clocks, sizeof *clocks, COMPONENTS);
    event_list_push(list, clocks[0], 0);
    cr_assert_eq(pdevs__event_list_next(list), 1e9);
    for (uint32_t id = 1; id < COMPONENTS; id++) event_list_push(list, clocks[id] = 5, id);
    cr_assert_eq(pdevs__event_list_next(list), 5);
    cr_assert(list->early.count == 0 && event_list_estimate(list) == COMPONENTS - 1);
    pdevs__event_list_free(list);
    free(list);
}

Test(id_set, sorts_across_all_its_levels) {
    uint32_t ids[] = {900007, 7, 262151, 71, 7, 4103, 70}, sorted[] = {7, 70, 71, 4103, 262151, 900007};
    struct id_set set;
    cr_assert(pdevs__id_set_init(&set, &memory, 7, 900008));
    id_vector vector = {ids, 7, 7};
    pdevs__id_set_sort(&set, &vector);
    cr_assert_eq(vector.count, 6);
    cr_assert_arr_eq(ids, sorted, sizeof sorted);
    pdevs__id_set_free(&set, &memory);
}

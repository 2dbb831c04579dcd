#include "base/heap.h"

#include <criterion/criterion.h>

enum { ITEMS = 200, ABSENT = ITEMS };

struct item {
    uint32_t key, id;
};

static void placed(void *places, const void *item, size_t at) {
    ((size_t *)places)[((const struct item *)item)->id] = at;
}

static const struct heap_order order = {sizeof(struct item), ids_ascend, placed};

Test(heap, the_first_is_the_least_while_any_item_is_added_moved_or_removed) {
    struct item items[ITEMS] = {{0}};
    size_t places[ITEMS], count = 0;
    uint32_t keys[ITEMS] = {0};
    for (size_t id = 0; id < ITEMS; id++) places[id] = ABSENT;
    for (uint64_t i = 0, random = 1; i < 5000; i++) {
        random = random * 6364136223846793005U + 1442695040888963407U;
        uint32_t id = (uint32_t)(random >> 33) % ITEMS;
        size_t at = places[id];
        if (at != ABSENT && random >> 62 == 0) {
            heap_remove(order, places, items, &count, at);
            places[id] = ABSENT;
        } else {
            if (at == ABSENT) at = count++;
            keys[id] = (uint32_t)(random >> 20) % 1000;
            heap_replace(order, places, items, count, at, &(struct item){keys[id], id});
        }
        bool sound = true;
        for (id = 0; id < ITEMS; id++)
            sound &= places[id] == ABSENT || (items[places[id]].id == id && items[0].key <= keys[id]);
        cr_assert(sound);
    }
}

#include "engine/multi/tiling.h"

#include <criterion/criterion.h>

Test(tiling, activity_in_one_corner_is_shared_among_many_workers) {
    enum { WORKERS = 64 };
    for (uint64_t side = 512; side <= 8192; side *= 4) {
        struct tiling tiling;
        pdevs__tiling_init(&tiling, (uint64_t[]){65536, 65536, 1}, 10, 1, WORKERS);
        struct tile_range range = pdevs__tile_range(&(pdevs_box){{0}, {side, side, 1}}, tiling.shift);
        uint64_t tiles = range.count, load[WORKERS] = {0};
        pdevs__tiling_fit_groups(&tiling, tiles);
        for (uint64_t n = 0; n < tiles; n++)
            load[pdevs__tiling_worker(&tiling, pdevs__tiling_key(&tiling, &range, n))]++;
        for (size_t worker = 0; worker < WORKERS; worker++)
            cr_expect_leq(load[worker], tiles / WORKERS * 3 / 2);
    }
}

Test(tiling, rank_boxes_hold_each_cell_once_and_agree_with_the_ranks_of_tiles) {
    static const uint64_t extents[][3] = {{1, 1, 1}, {1000, 1, 1}, {5000, 3, 1}, {77, 130, 1}, {9, 40, 33}};
    for (size_t i = 0; i < sizeof extents / sizeof *extents; i++) {
        struct tiling tiling;
        pdevs__tiling_init(&tiling, extents[i], 10, 5, 2);
        uint64_t cells = 0;
        for (uint32_t rank = 0; rank < 5; rank++) {
            pdevs_box rank_box = pdevs__partition_box(&tiling.partition, rank);
            cells += box_volume(&rank_box);
            if (rank_box.extent[0])
                cr_expect_eq(pdevs__tiling_rank(&tiling, address_at(&tiling, rank_box.origin).key), rank);
        }
        cr_expect_eq(cells, extents[i][0] * extents[i][1] * extents[i][2]);
    }
}

#include "run/partition.h"

#include <criterion/criterion.h>

static const uint32_t shift[3] = {3, 1, 0};

static void expect_one_owner_for_each_cell(struct partition partition, uint32_t ranks) {
    uint64_t cells = 0;
    bool agree = true;
    for (uint32_t rank = 0; rank < ranks; rank++) {
        pdevs_box box = pdevs__partition_box(&partition, rank);
        cells += box_volume(&box);
        struct tile_range range =
            box.extent[0] ? pdevs__tile_range(&box, partition.shift) : (struct tile_range){0};
        for (uint64_t n = 0, place[3]; n < range.count; n++) {
            tile_range_place(&range, n, place);
            agree &= pdevs__partition_owner(&partition, place) == rank;
        }
    }
    cr_expect(agree);
    cr_expect_eq(cells, cell_count(partition.extent));
}

Test(partition, each_cell_lies_in_the_box_of_its_owner_alone) {
    static const uint64_t extents[][3] = {{1, 1, 1}, {1000, 1, 1}, {500, 3, 1}, {77, 130, 1}, {9, 20, 13}};
    for (size_t i = 0; i < sizeof extents / sizeof *extents; i++) {
        for (uint32_t ranks = 1; ranks <= 30; ranks++) {
            expect_one_owner_for_each_cell(pdevs__partition_layers(extents[i], shift, ranks), ranks);
            expect_one_owner_for_each_cell(pdevs__partition_boxes(extents[i], shift, ranks), ranks);
        }
    }
}

Test(partition, neighbours_are_the_ranks_within_reach_also_round_a_torus) {
    const pdevs_allocator memory = {0};
    struct grid grid = {.extent = {8, 100, 1}, .reach = {1, 21, 0}};
    struct partition partition = pdevs__partition_layers(grid.extent, shift, 5);
    id_vector ranks = {0};
    cr_assert(pdevs__partition_neighbours(&partition, &grid, 0, &memory, &ranks));
    grid.wrap[1] = true;
    grid.reach[1] = 20;
    cr_assert(pdevs__partition_neighbours(&partition, &grid, 0, &memory, &ranks));
    cr_assert_eq(ranks.count, 4);
    cr_expect_arr_eq(ranks.items, ((uint32_t[]){1, 2, 1, 4}), 4 * sizeof(uint32_t));
    pdevs__free(&memory, ranks.items);
}

#include "engine/multi/tiling.h"

#define TILES_PER_WORKER 4
/* Ranks must agree on the tiles, whatever their numbers of workers. */
#define TILES_PER_RANK 32
#define GROUPS_PER_WORKER 8
#define MOST_GROUP_SHIFT 8

static uint64_t tiles_along(uint64_t extent, uint32_t shift) {
    return ((extent - 1) >> shift) + 1;
}

/* Doubles the shortest side that can grow; false if none can, or too few tiles would be left. */
static bool grow_tiles(struct tiling *tiling, uint64_t least_tiles) {
    size_t best = 3;
    for (size_t axis = 0; axis < 3; axis++)
        if (tiling->tiles[axis] > 1 && (best == 3 || tiling->shift[axis] < tiling->shift[best])) best = axis;
    if (best == 3) return false;
    uint64_t fewer = tiles_along(tiling->extent[best], tiling->shift[best] + 1);
    if (fewer * tiling->tiles[(best + 1) % 3] * tiling->tiles[(best + 2) % 3] < least_tiles) return false;
    tiling->tiles[best] = fewer;
    tiling->shift[best]++;
    tiling->cells *= 2;
    return true;
}

static uint32_t coprime_from(uint32_t least, uint32_t workers) {
    for (;; least++) {
        uint32_t a = least, b = workers;
        while (b) {
            uint32_t rest = a % b;
            a = b;
            b = rest;
        }
        if (a == 1) return least;
    }
}

void pdevs__tiling_init(struct tiling *tiling, const uint64_t extent[3], uint32_t most_shift, uint32_t ranks,
                        uint32_t workers) {
    *tiling = (struct tiling){.cells = 1, .workers = workers};
    for (size_t axis = 0; axis < 3; axis++) tiling->extent[axis] = tiling->tiles[axis] = extent[axis];
    uint64_t least_tiles = workers > 1 ? (uint64_t)workers * TILES_PER_WORKER : 1;
    if (ranks > 1) least_tiles = (uint64_t)ranks * TILES_PER_RANK;
    while (tiling->cells < 1U << most_shift && grow_tiles(tiling, least_tiles)) continue;
    tiling->partition = pdevs__partition_layers(extent, tiling->shift, ranks);

    /* With a skew near the square root, any compact area of as many tile groups as workers meets most of
     * them. */
    uint32_t root = 1;
    while ((root + 1) * (root + 1) <= workers) root++;
    tiling->skew[0] = coprime_from(root, workers);
    tiling->skew[1] = coprime_from(workers * 3 / 8 + 1, workers);
}

bool pdevs__tiling_fit_groups(struct tiling *tiling, uint64_t active) {
    /* The tiles of a row hardly touch. */
    if (tiling->workers == 1 || tiling->tiles[1] * tiling->tiles[2] == 1) return false;
    uint64_t most_tiles = active / tiling->workers / GROUPS_PER_WORKER;
    uint32_t group_shift[3] = {0}, shift = 0;
    for (uint32_t i = 0; i < 3 * MOST_GROUP_SHIFT && shift < MOST_GROUP_SHIFT && most_tiles >> shift > 1;
         i++) {
        bool grows = tiling->tiles[i % 3] >> group_shift[i % 3] > 1;
        group_shift[i % 3] += grows;
        shift += grows;
    }
    uint32_t before = tiling->group_shift[0] + tiling->group_shift[1] + tiling->group_shift[2];
    if (shift <= before + 1 && before <= shift + 1) return false;
    memcpy(tiling->group_shift, group_shift, sizeof group_shift);
    return true;
}

pdevs_box pdevs__tiling_box(const struct tiling *tiling, uint64_t key) {
    pdevs_box box;
    cell_position(tiling->tiles, key, box.origin);
    for (size_t axis = 0; axis < 3; axis++) {
        box.origin[axis] <<= tiling->shift[axis];
        uint64_t left = tiling->extent[axis] - box.origin[axis];
        box.extent[axis] = left < tile_side(tiling, axis) ? left : tile_side(tiling, axis);
    }
    return box;
}

uint64_t pdevs__tiling_key(const struct tiling *tiling, const struct tile_range *range, uint64_t n) {
    uint64_t at[3];
    tile_range_place(range, n, at);
    return cell_index(tiling->tiles, at[0], at[1], at[2]);
}

uint32_t pdevs__tiling_rank(const struct tiling *tiling, uint64_t key) {
    uint64_t place[3];
    cell_position(tiling->tiles, key, place);
    return pdevs__partition_owner(&tiling->partition, place);
}

uint32_t pdevs__tiling_worker(const struct tiling *tiling, uint64_t key) {
    uint64_t at[3];
    cell_position(tiling->tiles, key, at);
    for (size_t axis = 0; axis < 3; axis++) at[axis] >>= tiling->group_shift[axis];
    uint64_t i = at[0] + at[1] * tiling->skew[0] + at[2] * tiling->skew[1];
    return (uint32_t)(i % tiling->workers);
}

uint64_t pdevs__tiling_lag(const struct tiling *tiling, const struct grid *grid) {
    uint64_t apart[3] = {0};
    for (size_t axis = 0; axis < 3; axis++) {
        if (grid->reach[axis]) apart[axis] = tiles_along(grid->reach[axis], tiling->shift[axis]);
        if (apart[axis] >= tiling->tiles[axis]) apart[axis] = tiling->tiles[axis] - 1;
    }
    return cell_index(tiling->tiles, apart[0], apart[1], apart[2]);
}

bool pdevs__tiling_shelters(const struct tiling *tiling, const struct grid *grid, const pdevs_box *box) {
    for (size_t axis = 0; axis < 3; axis++) {
        uint64_t reach = grid->reach[axis], first = box->origin[axis], last = first + box->extent[axis] - 1,
                 end = tiling->extent[axis] - 1;
        if (grid->wrap[axis] && tiling->tiles[axis] > 1 && (first < reach || end - last < reach))
            return false;
        uint64_t low = first < reach ? 0 : first - reach, high = end - last < reach ? end : last + reach;
        if (tiling->workers > 1 && (low ^ high) >> (tiling->shift[axis] + tiling->group_shift[axis]))
            return false;
    }
    return true;
}

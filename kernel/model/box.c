#include "model/box.h"

#include <stdio.h>

bool pdevs__box_normalise(pdevs_box *box, const uint64_t extent[3]) {
    bool inside = true;
    for (size_t axis = 0; axis < 3; axis++) {
        if (axis && !box->extent[axis]) box->extent[axis] = 1;
        inside &= box->origin[axis] <= extent[axis] && box->extent[axis] <= extent[axis] - box->origin[axis];
    }
    return inside;
}

struct path pdevs__box_refusal(const pdevs_box *box, const uint64_t extent[3]) {
    typedef unsigned long long number;
    struct path refusal;
    (void)snprintf(refusal.text, sizeof refusal.text,
                   "a box of %llu x %llu x %llu at (%llu, %llu, %llu) does not lie within %llu x %llu x %llu",
                   (number)box->extent[0], (number)box->extent[1], (number)box->extent[2],
                   (number)box->origin[0], (number)box->origin[1], (number)box->origin[2], (number)extent[0],
                   (number)extent[1], (number)extent[2]);
    return refusal;
}

bool pdevs__box_intersect(const pdevs_box *a, const pdevs_box *b, pdevs_box *common) {
    for (size_t axis = 0; axis < 3; axis++) {
        uint64_t a_end = a->origin[axis] + a->extent[axis], b_end = b->origin[axis] + b->extent[axis];
        uint64_t start = a->origin[axis] > b->origin[axis] ? a->origin[axis] : b->origin[axis];
        uint64_t end = a_end < b_end ? a_end : b_end;
        if (start >= end) return false;
        common->origin[axis] = start;
        common->extent[axis] = end - start;
    }
    return true;
}

pdevs_box pdevs__box_of_run(const uint64_t extent[3], uint64_t first, uint64_t count) {
    pdevs_box box = {.extent = {1, 1, 1}};
    cell_position(extent, first, box.origin);
    for (size_t axis = 0; axis < 3; axis++) {
        uint64_t left = extent[axis] - box.origin[axis];
        box.extent[axis] = count < left ? count : left;
        count /= extent[axis];
        if (box.extent[axis] < extent[axis] || !count) break;
    }
    return box;
}

struct tile_range pdevs__tile_range(const pdevs_box *box, const uint32_t shift[3]) {
    pdevs_box places;
    for (size_t axis = 0; axis < 3; axis++) {
        uint64_t last = (box->origin[axis] + box->extent[axis] - 1) >> shift[axis];
        places.origin[axis] = box->origin[axis] >> shift[axis];
        places.extent[axis] = last + 1 - places.origin[axis];
    }
    return (struct tile_range){places, box_volume(&places)};
}

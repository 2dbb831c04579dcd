/* Cutting a sweep's cells into the stretches of a checkpoint. */
#include "formalisms/sweep/spec.h"

#include <math.h>

/* What a stretch costs in the file besides its states. Fewer bytes of default states do not end one. */
#define STRETCH_HEADER_BYTES 48

/* `all` holds whole rows of `width` cells. */
static void put_rows(const struct grid *grid, struct stretch all, size_t width, stretch_fn *put, void *user) {
    const char *states = all.states;
    size_t size = all.state_size, end = 0;
    struct stretch open = all;
    open.count = 0;
    for (size_t row = 0; row < all.count; row += width) {
        size_t low = row, high = row + width;
        while (low < high && !memcmp(states + low * size, grid->default_state, size)) low++;
        if (low == high) continue;
        while (high - 1 > low && !memcmp(states + (high - 1) * size, grid->default_state, size)) high--;
        if (!open.count || (low - end) * size > STRETCH_HEADER_BYTES) {
            if (open.count) put(user, &open);
            open.first = all.first + low;
            open.states = states + low * size;
        }
        end = high;
        open.count = all.first + end - open.first;
    }
    if (open.count) put(user, &open);
}

void pdevs__sweep_save_box(struct composite *composite, const pdevs_box *box, unsigned char *buffer,
                           size_t buffer_size, stretch_fn *put, void *user) {
    const struct grid *grid = sweep_spec_of(composite->run->model, composite->node)->grid;
    uint64_t width = box->extent[0], volume = box_volume(box);
    /* So many of the box's cells at a time have consecutive indices. */
    uint64_t consecutive = width < grid->extent[0]            ? width
                           : box->extent[1] < grid->extent[1] ? width * box->extent[1]
                                                              : volume;
    uint64_t most = buffer_size / (width * grid->state_size) * width;
    ASSERT(most);
    for (uint64_t done = 0; done < volume;) {
        uint64_t left = consecutive - done % consecutive;
        pdevs_box part = pdevs__box_of_run(box->extent, done, left < most ? left : most);
        for (size_t axis = 0; axis < 3; axis++) part.origin[axis] += box->origin[axis];
        pdevs_view view = packed_view(&part, 0, grid->state_size, buffer);
        composite->ops->read(composite, &view);
        struct stretch all = {.first =
                                  cell_index(grid->extent, part.origin[0], part.origin[1], part.origin[2]),
                              .count = box_volume(&part),
                              .last = composite->run->now,
                              .next = INFINITY,
                              .state_size = grid->state_size,
                              .states = buffer};
        put_rows(grid, all, width, put, user);
        done += all.count;
    }
}

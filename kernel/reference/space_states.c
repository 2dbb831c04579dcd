/* Whole states into and out of a space: initial regions, the host's views and checkpoints. */
#include "reference/space.h"

static void fill_part(struct space *space, struct page *page, const pdevs_box *part, void *region) {
    FOR_EACH_ROW(row, part) {
        pdevs__region_row(space->grid, region, row[0], row[1], row[2], part->extent[0], space->row);
        uint32_t first = space_slot(space, row);
        for (uint32_t x = 0; x < part->extent[0]; x++)
            space->form->store(space, (struct cell_place){page, first + x},
                               space->row + x * space->grid->state_size);
    }
}

/* A region of default states needs no new pages, however large it is. */
static void erase(struct space *space, struct region *region) {
    for (size_t i = 0; i < space->pages.count; i++) {
        struct page *page = space->pages.items[i];
        pdevs_box part;
        if (pdevs__box_intersect(&region->box, &page->box, &part)) fill_part(space, page, &part, region);
    }
}

void pdevs__space_fill(struct space *space) {
    const struct grid *grid = space->grid;
    for (size_t i = 0; i < grid->regions.count && !run_failed(space->block.run); i++) {
        struct region region = grid->regions.items[i];
        const uint64_t *extent = region.box.extent;
        bool is_large = extent[0] * extent[1] * extent[2] > space->pages.count;
        if (is_large && region.state && !memcmp(region.state, grid->default_state, grid->state_size)) {
            erase(space, &region);
        } else {
            pdevs__space_cover(space, &region.box, fill_part, &region);
        }
    }
}

static void store_element(struct space *space, struct cell_place cell, const uint64_t at[3], void *user) {
    const pdevs_view *view = user;
    space->form->load(space, cell, space->row);
    memcpy(space->row + view->offset, view_element(view, at[0], at[1], at[2]), view->size);
    space->form->store(space, cell, space->row);
}

void pdevs__space_store_view(struct space *space, const pdevs_view *view) {
    pdevs_view copy = *view;
    pdevs__space_each_cell(space, &view->box, store_element, &copy);
}

void pdevs__space_store_stretch(struct space *space, const struct stretch *stretch, cell_fn *visit,
                                void *user) {
    for (uint64_t i = 0; i < stretch->count; i++) {
        uint64_t position[3];
        cell_position(space->grid->extent, stretch->first + i, position);
        struct cell_place cell = {pdevs__space_page(space, position), space_slot(space, position)};
        if (!cell.page) return;
        space->form->store(space, cell, (const char *)stretch->states + i * stretch->state_size);
        if (visit) visit(space, cell, position, user);
    }
}

void pdevs__space_read(struct block *block, const pdevs_view *view) {
    struct space *space = (struct space *)block;
    FOR_EACH_ROW(row, &view->box) {
        for (uint64_t x = row[0]; x < row[0] + view->box.extent[0]; x++) {
            uint64_t position[3] = {x, row[1], row[2]};
            struct cell_place cell = {space_find(space, position), space_slot(space, position)};
            if (cell.page) space->form->load(space, cell, space->row);
            const unsigned char *state = cell.page ? space->row : space->grid->default_state;
            copy_small(view_element(view, x, row[1], row[2]), state + view->offset, view->size);
        }
    }
}

void pdevs__space_stored_boxes(struct block *block, pdevs_box_fn *visit, void *user) {
    const struct space *space = (const struct space *)block;
    for (size_t i = 0; i < space->pages.count; i++)
        if (visit(user, &space->pages.items[i]->box)) return;
}

/* Whole states into and out of a space: initial regions, the host's views and checkpoints. */
#include "reference/page_store.h"

static void fill_page(struct page_store *store, struct page *page, const pdevs_box *part, void *region) {
    FOR_EACH_ROW(row, part) {
        pdevs__region_row(store->grid, region, row[0], row[1], row[2], part->extent[0], store->row);
        uint32_t first = cell_in_page(store, row);
        for (uint32_t x = 0; x < part->extent[0]; x++)
            store->form->store_cell(store, (struct cell_place){page, first + x},
                                    store->row + x * store->grid->state_size);
    }
}

/* A region of default states needs no new pages, however large it is. */
static void erase(struct page_store *store, struct region *region) {
    for (size_t i = 0; i < store->pages.count; i++) {
        struct page *page = store->pages.items[i];
        pdevs_box part;
        if (pdevs__box_intersect(&region->box, &page->box, &part)) fill_page(store, page, &part, region);
    }
}

void pdevs__page_store_fill(struct page_store *store) {
    const struct grid *grid = store->grid;
    for (size_t i = 0; i < grid->regions.count && !run_failed(store->composite.run); i++) {
        struct region region = grid->regions.items[i];
        const uint64_t *extent = region.box.extent;
        bool is_large = cell_count(extent) > store->pages.count;
        if (is_large && region.state && !memcmp(region.state, grid->default_state, grid->state_size)) {
            erase(store, &region);
        } else {
            pdevs__page_store_for_each_page(store, &region.box, fill_page, &region);
        }
    }
}

static void store_element(struct page_store *store, struct cell_place cell, const uint64_t at[3],
                          void *user) {
    const pdevs_view *view = user;
    store->form->load_cell(store, cell, store->row);
    memcpy(store->row + view->offset, view_element(view, at[0], at[1], at[2]), view->size);
    store->form->store_cell(store, cell, store->row);
}

void pdevs__page_store_write_view(struct page_store *store, const pdevs_view *view) {
    pdevs_view copy = *view;
    pdevs__page_store_for_each_cell(store, &view->box, store_element, &copy);
}

void pdevs__page_store_write_stretch(struct page_store *store, const struct stretch *stretch, cell_fn *visit,
                                     void *user) {
    for (uint64_t i = 0; i < stretch->count; i++) {
        uint64_t position[3];
        cell_position(store->grid->extent, stretch->first + i, position);
        struct cell_place cell = {pdevs__page_store_page(store, position), cell_in_page(store, position)};
        if (!cell.page) return;
        store->form->store_cell(store, cell, (const char *)stretch->states + i * stretch->state_size);
        if (visit) visit(store, cell, position, user);
    }
}

void pdevs__page_store_read(struct composite *composite, const pdevs_view *view) {
    struct page_store *store = (struct page_store *)composite;
    FOR_EACH_ROW(row, &view->box) {
        for (uint64_t x = row[0]; x < row[0] + view->box.extent[0]; x++) {
            uint64_t position[3] = {x, row[1], row[2]};
            struct cell_place cell = {page_store_find(store, position), cell_in_page(store, position)};
            if (cell.page) store->form->load_cell(store, cell, store->row);
            const unsigned char *state = cell.page ? store->row : store->grid->default_state;
            copy_small(view_element(view, x, row[1], row[2]), state + view->offset, view->size);
        }
    }
}

void pdevs__page_store_stored_boxes(struct composite *composite, pdevs_box_fn *visit, void *user) {
    const struct page_store *store = (const struct page_store *)composite;
    for (size_t i = 0; i < store->pages.count; i++)
        if (visit(user, &store->pages.items[i]->box)) return;
}

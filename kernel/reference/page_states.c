/* Whole states into and out of a space: initial regions, the host's views and checkpoints. */
#include "reference/page_store.h"

struct page_edit {
    states_fn *change;
    void *user;
    bool trial; /* only finds out whether a missing page is needed */
};

static void fill_row(struct page_store *store, const pdevs_box *row, unsigned char *states, void *region) {
    pdevs__region_row(store->grid, region, row->origin[0], row->origin[1], row->origin[2], row->extent[0],
                      states);
}

/* Returns whether it needs the page that `part` lies in. */
static bool edit_part(struct page_store *store, const pdevs_box *part, const struct page_edit *edit) {
    const struct grid *grid = store->grid;
    struct page *page = page_store_find(store, part->origin);
    size_t width = part->extent[0], size = grid->state_size;
    bool reads = edit->change != fill_row;
    FOR_EACH_ROW(row, part) {
        uint32_t first = cell_in_page(store, row);
        if (reads && !page)
            pdevs__region_row(grid, &(struct region){.state = grid->default_state}, 0, 0, 0, width,
                              store->row);
        for (uint32_t x = 0; reads && page && x < width; x++)
            store->form->load_cell(store, (struct cell_place){page, first + x}, store->row + x * size);
        edit->change(store, &(pdevs_box){{row[0], row[1], row[2]}, {width, 1, 1}}, store->row, edit->user);
        if (!page && !memcmp(store->row, grid->default_state, size) &&
            !memcmp(store->row, store->row + size, (width - 1) * size))
            continue;
        if (edit->trial) return true;
        if (!page) page = pdevs__page_store_page(store, row);
        if (!page) return false;
        for (uint32_t x = 0; x < width; x++)
            store->form->store_cell(store, (struct cell_place){page, first + x}, store->row + x * size);
    }
    return page;
}

static pdevs_box part_in_page(const struct page_store *store, const pdevs_box *box,
                              const struct tile_range *range, uint64_t n) {
    pdevs_box page, part;
    tile_range_place(range, n, page.origin);
    for (int axis = 0; axis < 3; axis++) {
        page.origin[axis] <<= store->bits[axis];
        page.extent[axis] = (uint64_t)1 << store->bits[axis];
    }
    pdevs__box_intersect(box, &page, &part);
    return part;
}

static bool edit_fits(struct page_store *store, const pdevs_box *box, const struct tile_range *range,
                      struct page_edit edit) {
    if (pdevs__page_store_has_room(store, store->pages.count + range->count)) return true;
    struct counts *counts = &store->composite.run->workers->counts, saved = *counts;
    bool fits = true;
    edit.trial = true;
    for (uint64_t n = 0, needed = store->pages.count; fits && n < range->count; n++) {
        pdevs_box part = part_in_page(store, box, range, n);
        if (!page_store_find(store, part.origin) && edit_part(store, &part, &edit))
            fits = pdevs__page_store_fits(store, ++needed);
    }
    *counts = saved;
    return fits;
}

void pdevs__page_store_edit(struct page_store *store, const pdevs_box *box, states_fn *change,
                            page_fn *changed, void *user) {
    if (!box->extent[0]) return;
    const struct page_edit edit = {change, user, false};
    struct tile_range range = pdevs__tile_range(box, store->bits);
    if (!edit_fits(store, box, &range, edit)) return;
    for (uint64_t n = 0; n < range.count && !page_store_is_exhausted(store); n++) {
        pdevs_box part = part_in_page(store, box, &range, n);
        edit_part(store, &part, &edit);
    }
    /* Apart, since it may make the pages around. */
    for (uint64_t n = 0, edited = store->pages.count; changed && n < range.count; n++) {
        pdevs_box part = part_in_page(store, box, &range, n);
        struct page *page = page_store_find(store, part.origin);
        if (page && page->number < edited) changed(store, page, &part, user);
    }
}

/* A region of default states needs no new pages, however large it is. */
static void erase(struct page_store *store, struct region *region) {
    for (size_t i = 0; i < store->pages.count; i++) {
        pdevs_box part;
        if (pdevs__box_intersect(&region->box, &store->pages.items[i]->box, &part))
            edit_part(store, &part, &(struct page_edit){fill_row, region, false});
    }
}

/* Another fault is no reason to stop: this node may have one that comes before it. */
static bool lacks_memory(const struct run *run) {
    const struct fault *fault = pdevs__run_fault(run);
    return fault && fault->error.status == PDEVS_ERROR_MEMORY;
}

void pdevs__page_store_fill(struct page_store *store) {
    const struct grid *grid = store->grid;
    for (size_t i = 0; i < grid->regions.count && !lacks_memory(store->composite.run); i++) {
        struct region region = grid->regions.items[i];
        bool erases = region.state && !memcmp(region.state, grid->default_state, grid->state_size);
        if (erases && cell_count(region.box.extent) > store->pages.count) {
            erase(store, &region);
        } else if (!region.state || erases ||
                   pdevs__page_store_fits(store, pdevs__tile_range(&region.box, store->bits).count)) {
            pdevs__page_store_edit(store, &region.box, fill_row, NULL, &region);
        }
    }
}

static void write_row(struct page_store *store, const pdevs_box *row, unsigned char *states, void *user) {
    const pdevs_view *view = user;
    for (size_t x = 0; x < row->extent[0]; x++)
        memcpy(states + x * store->grid->state_size + view->offset,
               view_element(view, row->origin[0] + x, row->origin[1], row->origin[2]), view->size);
}

void pdevs__page_store_write_view(struct page_store *store, const pdevs_view *view, page_fn *changed) {
    pdevs_view copy = *view;
    pdevs__page_store_edit(store, &view->box, write_row, changed, &copy);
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

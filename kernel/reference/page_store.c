#include "reference/page_store.h"

#define FIRST_TABLE_SIZE 64
#define MOST_PAGE_BYTES ((size_t)1 << 18)
/* Asking whether memory fits is slow, and pointless for less than this. */
#define BYTES_THAT_SURELY_FIT ((size_t)1 << 25)

/* Makes pages about four times as long as they are high, and no longer than the grid. */
static void shape_pages(struct page_store *store, uint32_t bits) {
    const uint64_t *extent = store->grid->extent;
    for (uint32_t i = 0, given = 0; given < bits && i < 3 * bits + 2; i++) {
        uint32_t axis = i < 2 ? 0 : (i - 2) % 3;
        if ((uint64_t)1 << store->bits[axis] >= extent[axis]) continue;
        store->bits[axis]++;
        given++;
    }
    for (int axis = 0; axis < 3; axis++) store->across[axis] = ((extent[axis] - 1) >> store->bits[axis]) + 1;
    store->page_cells = 1U << (store->bits[0] + store->bits[1] + store->bits[2]);
}

bool pdevs__page_store_init(struct page_store *store, const struct page_form *form, uint32_t bits,
                            size_t cell_bytes) {
    const struct run *run = store->composite.run;
    store->form = form;
    store->grid = type_of(run->model, store->composite.node)->grid;
    memcpy(store->composite.local.extent, store->grid->extent, sizeof store->grid->extent);
    while (bits && cell_bytes << bits > MOST_PAGE_BYTES) bits--;
    shape_pages(store, bits);
    store->page_bytes = sizeof(struct page) + cell_bytes * store->page_cells;
    store->pages_that_fit = BYTES_THAT_SURELY_FIT / store->page_bytes;
    store->table_size = FIRST_TABLE_SIZE;
    store->table = (struct page **)pdevs__alloc(run->memory, store->table_size, sizeof(struct page *));
    store->row = pdevs__alloc(run->memory, (size_t)1 << store->bits[0], store->grid->state_size + 1);
    return store->table && store->row;
}

void pdevs__page_store_free(struct page_store *store) {
    const pdevs_allocator *memory = store->composite.run->memory;
    for (size_t i = 0; i < store->pages.count; i++) pdevs__free(memory, store->pages.items[i]);
    pdevs__free(memory, (void *)store->pages.items);
    pdevs__free(memory, (void *)store->table);
    pdevs__free(memory, store->row);
}

static size_t page_cost(const struct page_store *store) {
    return store->page_bytes + store->page_cells * store->other_cell_bytes;
}

/* Cells are numbered in 32 bits, page after page. */
bool pdevs__page_store_has_room(struct page_store *store, uint64_t count) {
    if (count <= store->pages_that_fit) return true;
    uint64_t with_room_to_grow = count + count / 4;
    if (with_room_to_grow >= UINT32_MAX / store->page_cells ||
        !pdevs__memory_fits(with_room_to_grow, page_cost(store)))
        return false;
    store->pages_that_fit = with_room_to_grow;
    return true;
}

bool pdevs__page_store_fits(struct page_store *store, uint64_t count) {
    if (pdevs__page_store_has_room(store, count)) return true;
    pdevs__fault(store->composite.run->workers, STAGE_START, store->composite.node, PDEVS_NO_INDEX,
                 PDEVS_ERROR_MEMORY, "the sequential simulators cannot fit %llu cells of %zu bytes in memory",
                 (unsigned long long)count * store->page_cells, page_cost(store) / store->page_cells);
    return false;
}

static bool grow_table(struct page_store *store) {
    const pdevs_allocator *memory = store->composite.run->memory;
    struct page **table = (struct page **)pdevs__alloc(memory, 2 * store->table_size, sizeof(struct page *));
    if (!table) return false;
    pdevs__free(memory, (void *)store->table);
    store->table = table;
    store->table_size *= 2;
    for (size_t i = 0; i < store->pages.count; i++)
        *table_entry(store, store->pages.items[i]->key) = store->pages.items[i];
    return true;
}

static struct page *make_page(struct page_store *store, const uint64_t position[3]) {
    struct run *run = store->composite.run;
    size_t count = store->pages.count;
    if (page_store_is_exhausted(store) || !pdevs__page_store_fits(store, count + 1)) return NULL;
    bool has_room = (2 * (count + 1) <= store->table_size || grow_table(store)) &&
                    VECTOR_RESERVE(run->memory, &store->pages, count + 1);
    struct page *page = has_room ? pdevs__alloc(run->memory, 1, store->page_bytes) : NULL;
    if (!page) {
        pdevs__fault_memory(run->workers);
        return NULL;
    }
    for (int axis = 0; axis < 3; axis++) {
        uint64_t length = (uint64_t)1 << store->bits[axis], origin = position[axis] & ~(length - 1);
        uint64_t left = store->grid->extent[axis] - origin;
        page->box.origin[axis] = origin;
        page->box.extent[axis] = left < length ? left : length;
    }
    page->key = page_key(store, position);
    page->number = (uint32_t)count;
    if (!store->form->clear(store, page)) {
        pdevs__free(run->memory, page);
        return NULL;
    }
    store->pages.items[store->pages.count++] = *table_entry(store, page->key) = page;
    return page;
}

struct page *pdevs__page_store_page(struct page_store *store, const uint64_t position[3]) {
    struct page *page = page_store_find(store, position);
    return page ? page : make_page(store, position);
}

void pdevs__page_store_for_each_page(struct page_store *store, const pdevs_box *box, page_fn *visit,
                                     void *user) {
    if (!box->extent[0]) return;
    const uint32_t *bits = store->bits;
    pdevs_box span; /* in pages */
    for (int axis = 0; axis < 3; axis++) {
        span.origin[axis] = box->origin[axis] >> bits[axis];
        span.extent[axis] =
            ((box->origin[axis] + box->extent[axis] - 1) >> bits[axis]) - span.origin[axis] + 1;
    }
    if (!pdevs__page_store_fits(store, box_volume(&span))) return;
    FOR_EACH_ROW(row, &span) {
        for (uint64_t x = row[0]; x < row[0] + span.extent[0]; x++) {
            uint64_t corner[3] = {x << bits[0], row[1] << bits[1], row[2] << bits[2]};
            struct page *page = pdevs__page_store_page(store, corner);
            if (!page) return;
            pdevs_box part;
            if (visit && pdevs__box_intersect(box, &page->box, &part)) visit(store, page, &part, user);
        }
    }
}

struct interval {
    uint64_t origin, extent;
};

/* Widens a box along one axis. What wraps round becomes the second interval, which is otherwise empty. */
static void widen(const struct grid *grid, const pdevs_box *box, int axis, struct interval intervals[2]) {
    uint64_t size = grid->extent[axis], reach = grid->reach[axis];
    uint64_t origin = box->origin[axis], length = box->extent[axis] + 2 * reach;
    if (!grid->wrap[axis]) {
        length -= origin < reach ? reach - origin : 0;
        origin -= origin < reach ? origin : reach;
    } else if (length >= size) {
        origin = 0;
        length = size;
    } else {
        origin = (origin + size - reach) % size;
    }
    uint64_t beyond = origin + length > size ? origin + length - size : 0;
    intervals[0] = (struct interval){origin, length - beyond};
    intervals[1] = (struct interval){0, grid->wrap[axis] ? beyond : 0};
}

void pdevs__page_store_for_each_page_around(struct page_store *store, const pdevs_box *box, page_fn *visit,
                                            void *user) {
    if (!box->extent[0]) return;
    struct interval intervals[3][2];
    for (int axis = 0; axis < 3; axis++) widen(store->grid, box, axis, intervals[axis]);
    for (unsigned choice = 0; choice < 8; choice++) {
        struct interval x = intervals[0][choice & 1], y = intervals[1][choice >> 1 & 1];
        struct interval z = intervals[2][choice >> 2];
        pdevs_box piece = {{x.origin, y.origin, z.origin}, {x.extent, y.extent, z.extent}};
        if (y.extent && z.extent) pdevs__page_store_for_each_page(store, &piece, visit, user);
    }
}

void pdevs__page_store_for_each_disturbed_page(struct page_store *store, page_fn *visit, void *user) {
    for (size_t i = 0, stored = store->pages.count; i < stored; i++)
        pdevs__page_store_for_each_page_around(store, &store->pages.items[i]->box, visit, user);
}

void pdevs__page_store_for_each_rim_page(struct page_store *store, rim_page_fn *visit, void *user) {
    const struct grid *grid = store->grid;
    if (!memcmp(grid->border_state, grid->default_state, grid->state_size)) return;
    struct rim rim = pdevs__grid_rim(grid, &store->composite.local, store->bits);
    for (uint64_t n = 0; n < rim.count; n++) {
        uint64_t corner[3];
        pdevs__rim_place(&rim, n, corner);
        for (int axis = 0; axis < 3; axis++) corner[axis] <<= store->bits[axis];
        size_t had = store->pages.count;
        struct page *page = pdevs__page_store_page(store, corner);
        if (!page) return;
        bool fresh = store->pages.count > had;
        if (visit(store, page, fresh, user) || !fresh || store->pages.count > had + 1) continue;
        /* No search passes over the newest entry. */
        *table_entry(store, page->key) = NULL;
        store->pages.count = had;
        pdevs__free(store->composite.run->memory, page);
    }
}

struct cell_visit {
    cell_fn *visit;
    void *user;
};

static void visit_cells(struct page_store *store, struct page *page, const pdevs_box *part, void *user) {
    const struct cell_visit *each = user;
    FOR_EACH_ROW(row, part) {
        uint32_t first = cell_in_page(store, row);
        for (uint32_t x = 0; x < part->extent[0]; x++) {
            uint64_t position[3] = {row[0] + x, row[1], row[2]};
            each->visit(store, (struct cell_place){page, first + x}, position, each->user);
        }
    }
}

void pdevs__page_store_for_each_cell(struct page_store *store, const pdevs_box *box, cell_fn *visit,
                                     void *user) {
    pdevs__page_store_for_each_page(store, box, visit_cells, &(struct cell_visit){visit, user});
}

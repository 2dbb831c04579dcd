#include "reference/space.h"

#define FIRST_TABLE_SIZE 64
#define MOST_PAGE_BYTES ((size_t)1 << 18)
/* Asking whether memory fits is slow, and pointless for less than this. */
#define BYTES_THAT_SURELY_FIT ((size_t)1 << 25)

/* Makes pages about four times as long as they are high, and no longer than the grid. */
static void shape_pages(struct space *space, uint32_t bits) {
    const uint64_t *extent = space->grid->extent;
    for (uint32_t turn = 0, given = 0; given < bits && turn < 3 * bits + 2; turn++) {
        uint32_t axis = turn < 2 ? 0 : (turn - 2) % 3;
        if ((uint64_t)1 << space->bits[axis] >= extent[axis]) continue;
        space->bits[axis]++;
        given++;
    }
    for (int axis = 0; axis < 3; axis++) space->across[axis] = ((extent[axis] - 1) >> space->bits[axis]) + 1;
    space->page_cells = 1U << (space->bits[0] + space->bits[1] + space->bits[2]);
}

bool pdevs__space_init(struct space *space, const struct space_form *form, uint32_t bits, size_t cell_bytes) {
    const struct run *run = space->block.run;
    space->form = form;
    space->grid = type_of(run->model, space->block.node)->grid;
    memcpy(space->block.local.extent, space->grid->extent, sizeof space->grid->extent);
    while (bits && cell_bytes << bits > MOST_PAGE_BYTES) bits--;
    shape_pages(space, bits);
    space->page_bytes = sizeof(struct page) + cell_bytes * space->page_cells;
    space->pages_that_fit = BYTES_THAT_SURELY_FIT / space->page_bytes;
    space->table_size = FIRST_TABLE_SIZE;
    space->table = (struct page **)pdevs__alloc(run->memory, space->table_size, sizeof(struct page *));
    space->row = pdevs__alloc(run->memory, (size_t)1 << space->bits[0], space->grid->state_size + 1);
    return space->table && space->row;
}

void pdevs__space_free(struct space *space) {
    const pdevs_allocator *memory = space->block.run->memory;
    for (size_t i = 0; i < space->pages.count; i++) pdevs__free(memory, space->pages.items[i]);
    pdevs__free(memory, (void *)space->pages.items);
    pdevs__free(memory, (void *)space->table);
    pdevs__free(memory, space->row);
}

/* Cells are numbered in 32 bits, page after page. */
static bool pages_fit(struct space *space, uint64_t count) {
    if (count <= space->pages_that_fit) return true;
    uint64_t with_room_to_grow = count + count / 4;
    size_t page_cost = space->page_bytes + space->page_cells * space->other_cell_bytes;
    if (with_room_to_grow < UINT32_MAX / space->page_cells &&
        pdevs__memory_fits(with_room_to_grow, page_cost)) {
        space->pages_that_fit = with_room_to_grow;
        return true;
    }
    pdevs__fault(space->block.run->workers, STAGE_START, space->block.node, PDEVS_NO_INDEX,
                 PDEVS_ERROR_MEMORY, "the sequential simulators cannot fit %llu cells of %zu bytes in memory",
                 (unsigned long long)count * space->page_cells, page_cost / space->page_cells);
    return false;
}

static bool grow_table(struct space *space) {
    const pdevs_allocator *memory = space->block.run->memory;
    struct page **table = (struct page **)pdevs__alloc(memory, 2 * space->table_size, sizeof(struct page *));
    if (!table) return false;
    pdevs__free(memory, (void *)space->table);
    space->table = table;
    space->table_size *= 2;
    for (size_t i = 0; i < space->pages.count; i++)
        *table_entry(space, space->pages.items[i]->key) = space->pages.items[i];
    return true;
}

static bool out_of_resources(const struct space *space) {
    return space->block.run->workers->fault.error.status == PDEVS_ERROR_MEMORY;
}

static struct page *make_page(struct space *space, const uint64_t position[3]) {
    struct run *run = space->block.run;
    size_t count = space->pages.count;
    if (out_of_resources(space) || !pages_fit(space, count + 1)) return NULL;
    bool has_room = (2 * (count + 1) <= space->table_size || grow_table(space)) &&
                    VECTOR_RESERVE(run->memory, &space->pages, count + 1);
    struct page *page = has_room ? pdevs__alloc(run->memory, 1, space->page_bytes) : NULL;
    if (!page) {
        pdevs__fault_memory(run->workers);
        return NULL;
    }
    for (int axis = 0; axis < 3; axis++) {
        uint64_t length = (uint64_t)1 << space->bits[axis], origin = position[axis] & ~(length - 1);
        uint64_t left = space->grid->extent[axis] - origin;
        page->box.origin[axis] = origin;
        page->box.extent[axis] = left < length ? left : length;
    }
    page->key = page_key(space, position);
    if (!space->form->clear(space, page)) {
        pdevs__free(run->memory, page);
        return NULL;
    }
    space->pages.items[space->pages.count++] = *table_entry(space, page->key) = page;
    return page;
}

struct page *pdevs__space_page(struct space *space, const uint64_t position[3]) {
    struct page *page = space_find(space, position);
    return page ? page : make_page(space, position);
}

void pdevs__space_cover(struct space *space, const pdevs_box *box, page_fn *visit, void *user) {
    if (!box->extent[0]) return;
    const uint32_t *bits = space->bits;
    pdevs_box span; /* in pages */
    for (int axis = 0; axis < 3; axis++) {
        span.origin[axis] = box->origin[axis] >> bits[axis];
        span.extent[axis] =
            ((box->origin[axis] + box->extent[axis] - 1) >> bits[axis]) - span.origin[axis] + 1;
    }
    if (!pages_fit(space, span.extent[0] * span.extent[1] * span.extent[2])) return;
    FOR_EACH_ROW(row, &span) {
        for (uint64_t x = row[0]; x < row[0] + span.extent[0]; x++) {
            uint64_t corner[3] = {x << bits[0], row[1] << bits[1], row[2] << bits[2]};
            struct page *page = pdevs__space_page(space, corner);
            if (!page) return;
            pdevs_box part;
            if (visit && pdevs__box_intersect(box, &page->box, &part)) visit(space, page, &part, user);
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

void pdevs__space_cover_around(struct space *space, const pdevs_box *box, page_fn *visit, void *user) {
    if (!box->extent[0]) return;
    struct interval intervals[3][2];
    for (int axis = 0; axis < 3; axis++) widen(space->grid, box, axis, intervals[axis]);
    for (unsigned choice = 0; choice < 8; choice++) {
        struct interval x = intervals[0][choice & 1], y = intervals[1][choice >> 1 & 1];
        struct interval z = intervals[2][choice >> 2];
        pdevs_box piece = {{x.origin, y.origin, z.origin}, {x.extent, y.extent, z.extent}};
        if (y.extent && z.extent) pdevs__space_cover(space, &piece, visit, user);
    }
}

static void cover_rim(struct space *space, page_fn *visit, void *user) {
    const struct grid *grid = space->grid;
    for (int axis = 0; axis < 3; axis++) {
        if (grid->wrap[axis] || !grid->reach[axis]) continue;
        pdevs_box side = space->block.local;
        if (side.extent[axis] > grid->reach[axis]) side.extent[axis] = grid->reach[axis];
        pdevs__space_cover(space, &side, visit, user);
        side.origin[axis] = grid->extent[axis] - side.extent[axis];
        pdevs__space_cover(space, &side, visit, user);
    }
}

void pdevs__space_cover_disturbed(struct space *space, page_fn *visit, void *user) {
    const struct grid *grid = space->grid;
    for (size_t i = 0, stored = space->pages.count; i < stored; i++)
        pdevs__space_cover_around(space, &space->pages.items[i]->box, visit, user);
    if (memcmp(grid->border_state, grid->default_state, grid->state_size) != 0) cover_rim(space, visit, user);
}

struct cell_visit {
    cell_fn *visit;
    void *user;
};

static void visit_cells(struct space *space, struct page *page, const pdevs_box *part, void *user) {
    const struct cell_visit *each = user;
    FOR_EACH_ROW(row, part) {
        uint32_t first = space_slot(space, row);
        for (uint32_t x = 0; x < part->extent[0]; x++) {
            uint64_t position[3] = {row[0] + x, row[1], row[2]};
            each->visit(space, (struct cell_place){page, first + x}, position, each->user);
        }
    }
}

void pdevs__space_each_cell(struct space *space, const pdevs_box *box, cell_fn *visit, void *user) {
    pdevs__space_cover(space, box, visit_cells, &(struct cell_visit){visit, user});
}

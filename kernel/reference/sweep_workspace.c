/* Moving a page of a sweep to and from the arrays that the model's loop works on. */
#include "reference/sweep.h"

static unsigned char *on_workspace(const struct reference_sweep *sweep, void *const *arrays, size_t field,
                                   ptrdiff_t element) {
    return (unsigned char *)arrays[field] + element * (ptrdiff_t)sweep->spec->def.fields[field].size;
}

bool pdevs__workspace_init(struct reference_sweep *sweep) {
    const pdevs_sweep_def *def = &sweep->spec->def;
    const uint32_t *bits = sweep->store.bits, *reach = sweep->store.grid->reach;
    size_t margin = round_up(reach[0], def->lanes);
    size_t row = round_up((size_t)1 << bits[0], def->lanes) + 2 * margin;
    size_t plane = row * (((size_t)1 << bits[1]) + 2 * (size_t)reach[1]);
    size_t elements = round_up(plane * (((size_t)1 << bits[2]) + 2 * (size_t)reach[2]), CACHE_LINE);
    size_t element_bytes = 1;
    for (size_t f = 0; f < def->field_count; f++)
        element_bytes += def->fields[f].size * (def->fields[f].shared ? 2 : 1);
    if (elements > (1U << 20) && !pdevs__memory_fits(elements, element_bytes)) return false;
    unsigned char *array = sweep->workspace =
        pdevs__alloc(sweep->store.composite.run->memory, elements, element_bytes);
    if (!array) return false;
    sweep->stride_y = (ptrdiff_t)row;
    sweep->stride_z = (ptrdiff_t)plane;
    size_t first_cell = reach[2] * plane + reach[1] * row + margin;
    for (size_t f = 0; f < def->field_count; f++) {
        size_t size = def->fields[f].size;
        sweep->before[f] = array + first_cell * size;
        if (def->fields[f].shared) array += elements * size;
        sweep->after[f] = array + first_cell * size;
        array += elements * size;
    }
    return true;
}

/* Copies `count` cells of one row of one page, or as many of the state `uniform` if there is no page. */
static void load_run(struct reference_sweep *sweep, ptrdiff_t element, size_t count, struct cell_place from,
                     const unsigned char *uniform, bool halo) {
    const pdevs_sweep_def *def = &sweep->spec->def;
    for (size_t f = 0; f < def->field_count; f++) {
        const pdevs_field_def *field = &def->fields[f];
        if (halo && !field->shared) continue;
        unsigned char *to = on_workspace(sweep, sweep->before, f, element);
        if (from.page) {
            copy_small(to, field_in_page(sweep, from, f, from.page->side), count * field->size);
            continue;
        }
        for (size_t i = 0; i < count; i++)
            copy_small(to + i * field->size, uniform + field->offset, field->size);
    }
}

static void load_row(struct reference_sweep *sweep, const struct page *page, int32_t y, int32_t z) {
    const struct page_store *store = &sweep->store;
    const struct grid *grid = store->grid;
    int32_t width = (int32_t)page->box.extent[0], end = width + (int32_t)grid->reach[0];
    bool row_is_halo =
        y < 0 || z < 0 || y >= (int32_t)page->box.extent[1] || z >= (int32_t)page->box.extent[2];
    for (int32_t x = -(int32_t)grid->reach[0], count = 0; x < end; x += count) {
        count = (x < 0 ? 0 : x < width ? width : end) - x;
        struct cell_place from = {0};
        const void *uniform = grid->border_state;
        uint64_t at[3];
        if (pdevs__grid_neighbour(grid, page->box.origin, (pdevs_offset){x, y, z}, at)) {
            uint64_t page_end = ((at[0] >> store->bits[0]) + 1) << store->bits[0];
            uint64_t left = (page_end < grid->extent[0] ? page_end : grid->extent[0]) - at[0];
            if (left < (uint64_t)count) count = (int32_t)left;
            from = (struct cell_place){page_store_find(store, at), cell_in_page(store, at)};
            uniform = grid->default_state;
        } else if (x < 0) {
            count = 1; /* the grid may begin before this page does */
        }
        load_run(sweep, x + y * sweep->stride_y + z * sweep->stride_z, (size_t)count, from, uniform,
                 row_is_halo || x < 0 || x >= width);
    }
}

pdevs_block pdevs__workspace_load(struct reference_sweep *sweep, struct page *page, uint32_t pass) {
    const pdevs_box *box = &page->box;
    pdevs_block block = {
        .origin = {box->origin[0], box->origin[1], box->origin[2]},
        .width = (int32_t)box->extent[0],
        .height = (int32_t)box->extent[1],
        .depth = (int32_t)box->extent[2],
        .pass = pass,
        .stride_y = sweep->stride_y,
        .stride_z = sweep->stride_z,
        .before = (const void *const *)sweep->before,
        .after = sweep->after,
    };
    int32_t reach_y = (int32_t)sweep->store.grid->reach[1], reach_z = (int32_t)sweep->store.grid->reach[2];
    for (int32_t z = -reach_z; z < block.depth + reach_z; z++)
        for (int32_t y = -reach_y; y < block.height + reach_y; y++) load_row(sweep, page, y, z);
    return block;
}

void pdevs__workspace_unload(struct reference_sweep *sweep, struct page *page) {
    const pdevs_sweep_def *def = &sweep->spec->def;
    const pdevs_box *box = &page->box;
    FOR_EACH_ROW(row, box) {
        struct cell_place first = {page, cell_in_page(&sweep->store, row)};
        ptrdiff_t element = (ptrdiff_t)(row[1] - box->origin[1]) * sweep->stride_y +
                            (ptrdiff_t)(row[2] - box->origin[2]) * sweep->stride_z;
        for (size_t f = 0; f < def->field_count; f++)
            memcpy(field_in_page(sweep, first, f, !page->side), on_workspace(sweep, sweep->after, f, element),
                   box->extent[0] * def->fields[f].size);
    }
}

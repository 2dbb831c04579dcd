/* Moving fields between tiles and other arrays. */
#include "engine/sweep/engine.h"

static ALWAYS_INLINE void copy_strided(unsigned char *to, ptrdiff_t to_stride, const unsigned char *from,
                                       ptrdiff_t from_stride, size_t size, int32_t count) {
    for (ptrdiff_t i = 0; i < count; i++) memcpy(to + i * to_stride, from + i * from_stride, size);
}

/* With a constant size, each copy is one load and one store. */
static ALWAYS_INLINE void copy_line(unsigned char *to, ptrdiff_t to_stride, const unsigned char *from,
                                    ptrdiff_t from_stride, size_t size, int32_t count) {
    if (to_stride == (ptrdiff_t)size && from_stride == (ptrdiff_t)size) {
        memcpy(to, from, size * (size_t)count);
    } else if (size == 1 && to_stride == 1 && from_stride == 0) {
        memset(to, *from, (size_t)count);
    } else if (size == 1) {
        copy_strided(to, to_stride, from, from_stride, 1, count);
    } else if (size == 4) {
        copy_strided(to, to_stride, from, from_stride, 4, count);
    } else if (size == 8) {
        copy_strided(to, to_stride, from, from_stride, 8, count);
    } else {
        copy_strided(to, to_stride, from, from_stride, size, count);
    }
}

void pdevs__field_view_copy(const struct field_view *to, const struct field_view *from, size_t size,
                            const pdevs_bounds *shape) {
    /* The inner loop runs down a column if that is all there is. */
    int inner = bounds_length(shape, 0) == 1;
    int outer = !inner;
    for (ptrdiff_t z = 0; z < bounds_length(shape, 2); z++) {
        for (ptrdiff_t i = 0; i < bounds_length(shape, outer); i++) {
            copy_line(to->corner + z * to->stride[2] + i * to->stride[outer], to->stride[inner],
                      from->corner + z * from->stride[2] + i * from->stride[outer], from->stride[inner], size,
                      bounds_length(shape, inner));
        }
    }
}

/* Zeroing first gives the gaps and the halo harmless values for a callback's spare lanes. */
void pdevs__sweep_tile_init(const struct sweep_engine *engine, struct sweep_tile *tile) {
    const struct sweep_layout *layout = &engine->layout;
    pdevs_bounds cells = tile_bounds(layout, tile->place);
    pdevs_bounds row = {{0, 0, 0}, {cells.high[0], 1, 1}};
    memset(tile->data, 0, layout->tile_bytes);
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        struct field_view value = uniform_field(engine->spec->grid->default_state, field->offset);
        if (!value.corner[0] && !memcmp(value.corner, value.corner + 1, field->size - 1)) continue;
        for (unsigned parity = 0; parity <= field->shared; parity++) {
            struct field_view to = tile_field(layout, tile, field, parity, cells.low);
            pdevs__field_view_copy(&to, &value, field->size, &row);
            struct field_view first = {to.corner, {to.stride[0], 0, 0}};
            struct field_view rest = {to.corner + to.stride[1], {to.stride[0], to.stride[1], 0}};
            pdevs__field_view_copy(&rest, &first, field->size,
                                   &(pdevs_bounds){{0, 1, 0}, {cells.high[0], cells.high[1], 1}});
            first.stride[1] = to.stride[1];
            rest = (struct field_view){to.corner + to.stride[2], {to.stride[0], to.stride[1], to.stride[2]}};
            pdevs__field_view_copy(&rest, &first, field->size,
                                   &(pdevs_bounds){{0, 0, 1}, {cells.high[0], cells.high[1], cells.high[2]}});
        }
    }
}

bool pdevs__sweep_tile_holds_default(const struct sweep_engine *engine, const struct sweep_tile *tile,
                                     const pdevs_bounds *cells) {
    const struct sweep_layout *layout = &engine->layout;
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        const unsigned char *value = uniform_field(engine->spec->grid->default_state, field->offset).corner;
        struct field_view from = tile_field(layout, tile, field, engine_parity(engine), cells->low);
        size_t rest = (size_t)(bounds_length(cells, 0) - 1) * field->size;
        for (ptrdiff_t z = 0; z < bounds_length(cells, 2); z++) {
            for (ptrdiff_t y = 0; y < bounds_length(cells, 1); y++) {
                const unsigned char *row = from.corner + z * from.stride[2] + y * from.stride[1];
                if (memcmp(row, value, field->size) != 0 || memcmp(row, row + field->size, rest) != 0)
                    return false;
            }
        }
    }
    return true;
}

/* The bytes of the state that a field and a view have in common: how many, and from which offset. */
static size_t overlap(const struct field_layout *field, const pdevs_view *view, size_t *offset) {
    size_t end = field->offset + field->size;
    if (end > view->offset + view->size) end = view->offset + view->size;
    *offset = field->offset > view->offset ? field->offset : view->offset;
    return end > *offset ? end - *offset : 0;
}

static struct field_view host_field(const pdevs_view *view, const pdevs_box *box, size_t offset) {
    unsigned char *element = view_element(view, box->origin[0], box->origin[1], box->origin[2]);
    return (struct field_view){element + (offset - view->offset),
                               {view->stride[0], view->stride[1], view->stride[2]}};
}

void pdevs__sweep_tile_read(const struct sweep_engine *engine, const uint64_t place[3],
                            const pdevs_bounds *cells, const pdevs_view *view) {
    const struct sweep_layout *layout = &engine->layout;
    const struct sweep_tile *tile = find_tile(engine, place);
    pdevs_box box = box_of_bounds(layout, place, cells);
    size_t offset = 0;
    size_t stored = 0;
    for (size_t i = 0; tile && i < layout->field_count; i++)
        stored += overlap(&layout->fields[i], view, &offset);
    if (stored < view->size) {
        struct field_view to = host_field(view, &box, view->offset);
        struct field_view from = uniform_field(engine->spec->grid->default_state, view->offset);
        pdevs__field_view_copy(&to, &from, view->size, cells);
    }
    for (size_t i = 0; tile && i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        size_t size = overlap(field, view, &offset);
        if (!size) continue;
        struct field_view to = host_field(view, &box, offset);
        struct field_view from = tile_field(layout, tile, field, engine_parity(engine), cells->low);
        from.corner += offset - field->offset;
        pdevs__field_view_copy(&to, &from, size, cells);
    }
}

/* Both arrays of a shared field are written: those of a cell that is not stepped must stay equal. */
void pdevs__sweep_tile_write(const struct sweep_engine *engine, struct sweep_tile *tile,
                             const pdevs_bounds *cells, const pdevs_view *view) {
    const struct sweep_layout *layout = &engine->layout;
    pdevs_box box = box_of_bounds(layout, tile->place, cells);
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        size_t offset = 0;
        size_t size = overlap(field, view, &offset);
        for (unsigned parity = 0; size && parity <= field->shared; parity++) {
            struct field_view from = host_field(view, &box, offset);
            struct field_view to = tile_field(layout, tile, field, parity, cells->low);
            to.corner += offset - field->offset;
            pdevs__field_view_copy(&to, &from, size, cells);
        }
    }
}

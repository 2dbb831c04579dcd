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
    } else if (size == 2) {
        copy_strided(to, to_stride, from, from_stride, 2, count);
    } else if (size == 4) {
        copy_strided(to, to_stride, from, from_stride, 4, count);
    } else if (size == 8) {
        copy_strided(to, to_stride, from, from_stride, 8, count);
    } else if (size == 16) {
        copy_strided(to, to_stride, from, from_stride, 16, count);
    } else {
        copy_strided(to, to_stride, from, from_stride, size, count);
    }
}

void pdevs__field_view_copy(const struct field_view *to, const struct field_view *from, size_t size,
                            const pdevs_bounds *shape) {
    if (UNLIKELY(to->in_bits || from->in_bits)) {
        pdevs__field_view_copy_bits(to, from, shape);
        return;
    }
    const int32_t width = bounds_length(shape, 0), height = bounds_length(shape, 1);
    /* Then a row is one item, as in every halo. */
    const bool packed =
        width == 1 || (to->stride[0] == (ptrdiff_t)size && from->stride[0] == (ptrdiff_t)size);
    for (ptrdiff_t z = 0; z < bounds_length(shape, 2); z++) {
        unsigned char *plane = to->corner + z * to->stride[2];
        const unsigned char *source = from->corner + z * from->stride[2];
        if (packed) copy_line(plane, to->stride[1], source, from->stride[1], size * (size_t)width, height);
        for (ptrdiff_t y = 0; !packed && y < height; y++)
            copy_line(plane + y * to->stride[1], to->stride[0], source + y * from->stride[1], from->stride[0],
                      size, width);
    }
}

/* One row, and then copies of it, which are long moves. */
void pdevs__field_view_fill(const struct field_view *to, const void *value, size_t size,
                            const pdevs_bounds *shape) {
    struct field_view from = uniform_field(value, 0);
    if (size > 1 && bounds_length(shape, 0) > 1) {
        copy_line(to->corner, to->stride[0], value, 0, size, bounds_length(shape, 0));
        from = (struct field_view){.corner = to->corner, .stride = {to->stride[0], 0, 0}};
        struct field_view rest = {.corner = to->corner + to->stride[1],
                                  .stride = {to->stride[0], to->stride[1], 0}};
        pdevs_bounds rows = {{0, 1, 0}, {bounds_length(shape, 0), bounds_length(shape, 1), 1}};
        pdevs__field_view_copy(&rest, &from, size, &rows);
        rest = (struct field_view){.corner = to->corner + to->stride[2],
                                   .stride = {to->stride[0], to->stride[1], to->stride[2]}};
        rows = (pdevs_bounds){{0, 0, 1}, {rows.high[0], rows.high[1], bounds_length(shape, 2)}};
        pdevs__field_view_copy(&rest, &from, size, &rows);
    } else {
        pdevs__field_view_copy(to, &from, size, shape);
    }
}

bool pdevs__sweep_tile_holds_default(const struct sweep_engine *engine, const struct sweep_tile *tile,
                                     const pdevs_bounds *cells) {
    const struct sweep_layout *layout = &engine->layout;
    pdevs_bounds stored = *cells;
    clip(&stored, &tile->stored);
    for (size_t i = 0; i < layout->field_count && bounds_have_cells(&stored); i++) {
        const struct field_layout *field = &layout->fields[i];
        const unsigned char *value = uniform_field(engine->spec->grid->default_state, field->offset).corner;
        struct field_view from = tile_field(layout, tile, i, engine_parity(engine), stored.low);
        if (from.in_bits && !pdevs__field_view_bits_are(&from, *value, &stored)) return false;
        size_t rest = (size_t)(bounds_length(&stored, 0) - 1) * field->size;
        for (ptrdiff_t z = 0; !from.in_bits && z < bounds_length(&stored, 2); z++) {
            for (ptrdiff_t y = 0; y < bounds_length(&stored, 1); y++) {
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
    return (struct field_view){.corner = element + (offset - view->offset),
                               .stride = {view->stride[0], view->stride[1], view->stride[2]}};
}

void pdevs__sweep_tile_read(const struct sweep_engine *engine, const uint64_t place[3],
                            const pdevs_bounds *cells, const pdevs_view *view) {
    const struct sweep_layout *layout = &engine->layout;
    const struct sweep_tile *tile = find_tile(engine, place);
    pdevs_bounds stored = *cells;
    bool lacks_cells = !tile || clip(&stored, &tile->stored);
    size_t offset = 0;
    size_t in_fields = 0;
    for (size_t i = 0; i < layout->field_count; i++) in_fields += overlap(&layout->fields[i], view, &offset);
    if (lacks_cells || in_fields < view->size) {
        pdevs_box box = box_of_bounds(layout, place, cells);
        struct field_view to = host_field(view, &box, view->offset);
        struct field_view from = uniform_field(engine->spec->grid->default_state, view->offset);
        pdevs__field_view_copy(&to, &from, view->size, cells);
    }
    if (!tile || !bounds_have_cells(&stored)) return;
    pdevs_box box = box_of_bounds(layout, place, &stored);
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        size_t size = overlap(field, view, &offset);
        if (!size) continue;
        struct field_view to = host_field(view, &box, offset);
        struct field_view from = tile_field(layout, tile, i, engine_parity(engine), stored.low);
        from.corner += offset - field->offset;
        pdevs__field_view_copy(&to, &from, size, &stored);
    }
}

static bool differs_from_default(const struct sweep_engine *engine, const pdevs_view *view,
                                 const unsigned char *element) {
    const unsigned char *usual = engine->spec->grid->default_state;
    for (size_t i = 0; i < engine->layout.field_count; i++) {
        size_t offset = 0;
        size_t size = overlap(&engine->layout.fields[i], view, &offset);
        if (size && memcmp(element + (offset - view->offset), usual + offset, size) != 0) return true;
    }
    return false;
}

/* How many of `count` elements, `stride` apart, hold the default state before the first that does not. */
static int32_t leading_defaults(const struct sweep_engine *engine, const pdevs_view *view,
                                const unsigned char *element, ptrdiff_t stride, int32_t count) {
    enum { RUN = 32 };
    bool packed = view->stride[0] == (ptrdiff_t)view->size;
    int32_t done = 0;
    while (done < count && !differs_from_default(engine, view, element + done * stride)) {
        bool whole_run = packed && count - done >= RUN;
        const unsigned char *run = element + (whole_run && stride < 0 ? done + RUN - 1 : done) * stride;
        done += whole_run && !memcmp(run, run + view->size, (RUN - 1) * view->size) ? RUN : 1;
    }
    return done;
}

void pdevs__sweep_view_find_set(const struct sweep_engine *engine, const uint64_t place[3],
                                const pdevs_bounds *cells, const pdevs_view *view, pdevs_bounds *found) {
    pdevs_box box = box_of_bounds(&engine->layout, place, cells);
    struct field_view from = host_field(view, &box, view->offset);
    const int32_t width = bounds_length(cells, 0);
    for (int32_t z = cells->low[2]; z < cells->high[2]; z++) {
        for (int32_t y = cells->low[1]; y < cells->high[1]; y++) {
            const unsigned char *row =
                from.corner + (z - cells->low[2]) * from.stride[2] + (y - cells->low[1]) * from.stride[1];
            int32_t before = leading_defaults(engine, view, row, from.stride[0], width);
            if (before == width) continue;
            int32_t after =
                leading_defaults(engine, view, row + (width - 1) * from.stride[0], -from.stride[0], width);
            pdevs_bounds_add(found, cells->low[0] + before, y, z);
            pdevs_bounds_add(found, cells->high[0] - 1 - after, y, z);
        }
    }
}

/* Both arrays of a shared field are written: those of a cell that is not stepped must stay equal. */
void pdevs__sweep_tile_write(struct sweep_engine *engine, struct worker *worker, struct sweep_tile *tile,
                             const pdevs_bounds *cells, const pdevs_view *view, pdevs_bounds *changed) {
    const struct sweep_layout *layout = &engine->layout;
    const bool restless = engine->spec->def.restless;
    pdevs_bounds set = *cells, stored = *cells;
    if (!restless && (tile->holds_default || !bounds_contain(&tile->stored, cells))) {
        set = bounds_empty();
        pdevs__sweep_view_find_set(engine, tile->place, cells, view, &set);
    }
    if (!bounds_are_empty(&set) && !bounds_contain(&tile->stored, &set) &&
        !pdevs__sweep_tile_grow(engine, worker, tile, &set))
        return;
    clip(&stored, &tile->stored);
    if (tile->holds_default) stored = set;
    if (!bounds_have_cells(&stored)) return;
    bounds_include(changed, &stored);
    pdevs_box box = box_of_bounds(layout, tile->place, &stored);
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        size_t offset = 0;
        size_t size = overlap(field, view, &offset);
        for (unsigned parity = 0; size && parity <= field->shared; parity++) {
            struct field_view from = host_field(view, &box, offset);
            struct field_view to = tile_field(layout, tile, i, parity, stored.low);
            to.corner += offset - field->offset;
            pdevs__field_view_copy(&to, &from, size, &stored);
            if (engine->spec->is_all_bools && !to.in_bits) pdevs__field_view_make_bools(&to, &stored);
        }
    }
}

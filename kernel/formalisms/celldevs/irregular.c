#include "formalisms/celldevs/irregular.h"

#include <math.h>

#define REFUSE(model, cells, index, format, ...)                                                             \
    pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s: " format,                                            \
                      pdevs__path(model, (cells)->space, index).text, __VA_ARGS__)

struct grid *pdevs__irregular_grid(pdevs_model *model, const pdevs_celldevs_def *def) {
    pdevs_grid_def shape = {.struct_size = sizeof shape, .extent = {def->cell_count}};
    if (def->grid && pdevs__model_read_def(model, "grid", &shape, sizeof shape, def->grid)) return NULL;
    bool has_own_neighbours = shape.neighbourhood || shape.radius || shape.offset_count || shape.wrap[0] ||
                              shape.wrap[1] || shape.wrap[2];
    shape.neighbourhood = PDEVS_OFFSETS;
    if (has_own_neighbours || def->border_state) {
        pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                          "bad Cell-DEVS definition: it lists each cell's neighbours, so it can have no "
                          "border_state, and its grid nothing but an extent");
        return NULL;
    }
    struct grid *grid = pdevs__grid_create(model, &shape, def->state_size, def->default_state, NULL);
    if (!grid || cell_count(grid->extent) == def->cell_count) return grid;
    pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                      "bad Cell-DEVS definition: its cell_count is %zu, but its grid has %llu cells",
                      def->cell_count, (unsigned long long)cell_count(grid->extent));
    return NULL;
}

/* `listed_by` holds, for each cell, one more than the latest cell to list it. */
static pdevs_status keep_list(pdevs_model *model, struct celldevs *cells, uint32_t index,
                              pdevs_neighbours given, uint32_t *listed_by) {
    if (given.count && !given.items)
        return REFUSE(model, cells, index, "it has a count of %zu neighbours but no array of them",
                      given.count);
    struct neighbour_list *list = &cells->lists[index];
    list->own_slot = PDEVS_NONE;
    uint64_t count = cell_count(cells->grid->extent);
    for (size_t slot = 0; slot < given.count; slot++) {
        unsigned long long cell = given.items[slot].cell;
        if (cell >= count)
            return REFUSE(model, cells, index, "its neighbour %zu is cell %llu, but the last is %llu", slot,
                          cell, (unsigned long long)count - 1);
        if (listed_by[cell] == index + 1)
            return REFUSE(model, cells, index, "it lists cell %llu twice", cell);
        if (isnan(given.items[slot].weight))
            return REFUSE(model, cells, index, "the weight of its neighbour %zu is NaN", slot);
        listed_by[cell] = index + 1;
        if (cell == index) list->own_slot = (uint32_t)slot;
    }
    cells->has_mirrors |= list->own_slot != PDEVS_NONE;
    size_t bytes = given.count * sizeof *given.items;
    list->neighbours = (pdevs_neighbours){pdevs__model_keep(model, given.items, bytes), given.count};
    return pdevs_model_identify(model, list->neighbours.items, bytes);
}

pdevs_status pdevs__irregular_keep(pdevs_model *model, struct celldevs *cells,
                                   const pdevs_neighbours *lists) {
    uint64_t count = cell_count(cells->grid->extent);
    if (pdevs_model_reserve(model, count)) return model->error.status;
    cells->lists = pdevs__model_keep(model, NULL, count * sizeof *cells->lists);
    uint32_t *listed_by = pdevs__alloc(&model->memory, count, sizeof *listed_by);
    if (cells->lists && listed_by) {
        for (uint32_t index = 0; index < count; index++)
            if (keep_list(model, cells, index, lists[index], listed_by)) break;
    } else {
        pdevs__model_out_of_memory(model);
    }
    pdevs__free(&model->memory, listed_by);
    return model->error.status;
}

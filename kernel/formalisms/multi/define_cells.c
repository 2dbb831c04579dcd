/* Building a cell space. */

#include "base/sort.h"
#include "formalisms/multi/spec.h"

#include <stdlib.h>

static void fingerprint(const void *spec, struct hash *hash) {
    pdevs__component_fingerprint(((const struct multi_spec *)spec)->cell, hash);
}

static const struct formalism cells_formalism = {
    .kind = PDEVS_NODE_CELLS,
    .fingerprint = fingerprint,
};

static bool offset_precedes(const void *a, const void *b) {
    return compare_offsets(a, b) < 0;
}

/* The neighbourhood, then the opposites that it lacks. */
static bool list_influencees(pdevs_model *model, struct multi_spec *spec) {
    size_t count = spec->grid->offset_count, size = sizeof(pdevs_offset);
    pdevs_offset *offsets = pdevs__model_keep(model, NULL, 2 * count * size);
    pdevs_offset *sorted = pdevs__model_keep(model, spec->grid->offsets, count * size);
    byte_vector scratch = {0};
    bool ok =
        offsets && sorted && pdevs__sort(&model->memory, &scratch, sorted, count, size, offset_precedes);
    pdevs__free(&model->memory, scratch.items);
    if (!ok) return false;
    spec->offsets = offsets;
    spec->sorted_offsets = sorted;
    spec->offset_count[INFLUENCERS] = spec->offset_count[INFLUENCEES] = count;
    for (size_t slot = 0; slot < count; slot++) {
        pdevs_offset offset = offsets[slot] = spec->grid->offsets[slot];
        pdevs_offset opposite = {-offset.x, -offset.y, -offset.z};
        if (!bsearch(&opposite, sorted, count, size, compare_offsets))
            offsets[spec->offset_count[INFLUENCEES]++] = opposite;
    }
    return true;
}

static pdevs_status add_traits(pdevs_model *model, const struct multi_spec *spec) {
    size_t size = spec->grid->state_size;
    uint64_t value = pdevs__hash_unpadded(spec->grid->default_state, size, size);
    pdevs__model_add_trait(model, (struct trait){spec->node, TRAIT_DEFAULT_STATE, value});
    value = pdevs__hash_unpadded(spec->grid->border_state, size, size);
    return pdevs__grid_add_border_trait(model, spec->node, value);
}

pdevs_status pdevs_add_cells(pdevs_model *model, pdevs_id parent, const char *name,
                             const pdevs_cells_def *def, pdevs_id *id) {
    if (id) *id = PDEVS_NONE;
    pdevs_cells_def ours;
    pdevs_status status = pdevs__model_read_def(model, "cell space", &ours, sizeof ours, def);
    if (status) return status;
    const pdevs_component_def *cell = pdevs__component_keep(model, ours.cell);
    struct grid *grid =
        cell ? pdevs__grid_create(model, ours.grid, cell->state_size, ours.default_state, ours.border_state)
             : NULL;
    struct multi_spec *spec = grid ? pdevs__model_keep(model, NULL, sizeof *spec) : NULL;
    if (!spec) return model->error.status;
    *spec = (struct multi_spec){.count = cell_count(grid->extent),
                                .zeros = pdevs__model_keep(model, NULL, cell->state_size),
                                .grid = grid,
                                .cell = cell,
                                .restless = ours.restless,
                                .locate = ours.locate};
    pdevs__multi_spec_include(spec, cell);
    if (!list_influencees(model, spec)) return pdevs__model_out_of_memory(model);
    struct type described = {.kind = PDEVS_NODE_CELLS,
                             .def = {.name = cell->name,
                                     .state_size = cell->state_size,
                                     .inputs = ours.inputs,
                                     .outputs = ours.outputs},
                             .formalism = &cells_formalism,
                             .spec = spec,
                             .grid = grid};
    pdevs_type type = PDEVS_NONE;
    status = pdevs__model_add_type(model, &described, &type);
    if (!status) status = pdevs__model_add_node(model, parent, name, type, NULL, &spec->node);
    if (!status) status = add_traits(model, spec);
    if (!status && id) *id = spec->node;
    return status;
}

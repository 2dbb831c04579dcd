/* Building a Cell-DEVS space: the coupled model, its atomics and their couplings, and their first states. */
#include "formalisms/celldevs/irregular.h"

#include <stdio.h>

#define DEFAULT_QUEUE_LENGTH 4
#define MAX_QUEUE_LENGTH (1U << 16)
/* Beside the states, in the model and one simulation: the node and its clock; a link, a route and a delivery.
 */
#define BYTES_PER_CELL 100
#define BYTES_PER_NEIGHBOUR 40

static const char *check(const pdevs_celldevs_def *def) {
    if (!def->local) return "it needs a local function";
    if (!def->state_size) return "its state_size is 0";
    if (def->value_size > def->state_size) return "its value_size is more than its state_size";
    if (!def->neighbours != !def->cell_count)
        return "an irregular space needs both neighbours and a cell_count";
    if ((unsigned)def->delay > PDEVS_CELLDEVS_HYBRID) return "its delay is of an unknown kind";
    if (def->delay == PDEVS_CELLDEVS_INERTIAL && def->queue_length > 1)
        return "an inertial delay holds one value, so its queue_length must be 0 or 1";
    return def->queue_length > MAX_QUEUE_LENGTH ? "its queue_length is more than 65536" : NULL;
}

static void find_mirrors(pdevs_model *model, struct celldevs *cells) {
    const struct grid *grid = cells->grid;
    uint32_t *mirrors = pdevs__model_keep(model, NULL, grid->offset_count * sizeof *mirrors);
    cells->mirrors = mirrors;
    for (uint32_t i = 0; mirrors && i < grid->offset_count; i++) {
        uint64_t reached[3];
        if (pdevs__grid_neighbour(grid, (const uint64_t[3]){0}, grid->offsets[i], reached) &&
            !(reached[0] | reached[1] | reached[2]))
            mirrors[cells->mirror_count++] = i;
    }
    cells->has_mirrors = cells->mirror_count;
}

static struct celldevs *describe(pdevs_model *model, const pdevs_celldevs_def *def, const struct grid *grid) {
    struct celldevs *cells = pdevs__model_keep(model, NULL, sizeof *cells);
    if (!cells) return NULL;
    uint32_t default_length = def->delay == PDEVS_CELLDEVS_INERTIAL ? 1 : DEFAULT_QUEUE_LENGTH;
    *cells = (struct celldevs){.local = def->local,
                               .user = def->user,
                               .grid = grid,
                               .own_inputs = (pdevs_port)def->inputs.count,
                               .queue_length = def->queue_length ? def->queue_length : default_length,
                               .delay = def->delay,
                               .value_size = def->value_size ? def->value_size : def->state_size};
    pdevs__celldevs_lay_out(cells, grid->offset_count);
    find_mirrors(model, cells);
    uint64_t identity[] = {grid->state_size, cells->queue_length, cells->delay};
    return pdevs_model_identify(model, identity, sizeof identity) ? NULL : cells;
}

static size_t neighbour_count(const struct celldevs *cells, uint64_t index) {
    return cells->lists ? cells->lists[index].neighbours.count : cells->grid->offset_count;
}

/* Sets `*most` to the greatest number of neighbours that a cell has. */
static pdevs_status reserve(pdevs_model *model, const struct celldevs *cells, size_t *most) {
    uint64_t count = cell_count(cells->grid->extent), listed = 0;
    *most = cells->grid->offset_count;
    for (uint64_t index = 0; cells->lists && index < count; index++) {
        listed += neighbour_count(cells, index);
        if (neighbour_count(cells, index) > *most) *most = neighbour_count(cells, index);
    }
    uint64_t mean_listed = listed ? listed / count : 0, neighbours = cells->grid->offset_count + mean_listed;
    uint64_t state_size = cells->atomic_size + mean_listed * cells->value_size;
    uint64_t each = 2 * state_size + BYTES_PER_CELL + neighbours * BYTES_PER_NEIGHBOUR;
    bool countable = count < MAX_NODES / (neighbours + 1);
    if (!countable || !pdevs__memory_fits(count, each))
        return pdevs__model_fail(model, PDEVS_ERROR_MEMORY,
                                 "%s: %llu Cell-DEVS cells of about %llu bytes each %s; the other forms of "
                                 "cell space store only their active tiles",
                                 pdevs__path(model, cells->space, PDEVS_NO_INDEX).text,
                                 (unsigned long long)count, (unsigned long long)each,
                                 countable ? "do not fit in memory" : "do not fit in one model");
    if (pdevs_model_reserve(model, count)) return model->error.status;
    bool ok =
        VECTOR_RESERVE(&model->memory, &model->states,
                       model->states.count + (count + 1) * cells->atomic_size + listed * cells->value_size) &&
        VECTOR_RESERVE(&model->memory, &model->links,
                       model->links.count + count * cells->grid->offset_count + listed);
    return ok ? PDEVS_OK : pdevs__model_out_of_memory(model);
}

/* The inputs of a cell with the most neighbours. Those of the others are the first of them. */
static const pdevs_port_def *list_inputs(pdevs_model *model, const struct celldevs *cells, size_t most) {
    pdevs_ports own = type_of(model, cells->space)->def.inputs;
    pdevs_port_def *inputs = pdevs__model_keep(model, NULL, (own.count + most) * sizeof *inputs);
    if (!inputs) return NULL;
    for (size_t i = 0; i < own.count; i++) inputs[i] = own.items[i];
    for (size_t i = 0; i < most; i++) {
        char name[32];
        (void)snprintf(name, sizeof name, "neighbour%zu", i);
        inputs[own.count + i] =
            (pdevs_port_def){pdevs__model_keep(model, name, sizeof name), cells->value_size};
    }
    return inputs;
}

/* The type of the cells with so many neighbours, or PDEVS_NONE. */
static pdevs_type define_cell(pdevs_model *model, const struct celldevs *space, const pdevs_port_def *inputs,
                              size_t neighbours) {
    struct celldevs *cells = pdevs__model_keep(model, space, sizeof *space);
    pdevs_type type = PDEVS_NONE;
    if (!cells) return type;
    pdevs__celldevs_lay_out(cells, neighbours);
    pdevs_port_def value = {"value", cells->value_size};
    struct type cell = {
        .kind = PDEVS_NODE_ATOMIC,
        .def = {.name = "cell", .inputs = {inputs, cells->own_inputs + neighbours}, .outputs = {&value, 1}}};
    pdevs__celldevs_behave(cells, &cell);
    pdevs__model_add_type(model, &cell, &type);
    return type;
}

static void couple_listed(pdevs_model *model, const struct celldevs *cells, uint64_t index) {
    const struct neighbour_list *list = &cells->lists[index];
    for (pdevs_port slot = 0; slot < list->neighbours.count; slot++)
        if (slot != list->own_slot)
            pdevs_connect(model, celldevs_node(cells, list->neighbours.items[slot].cell), 0,
                          celldevs_node(cells, index), cells->own_inputs + slot);
}

/* Couples a cell to those whose neighbour it is. Going by sender keeps each one's links together. */
static void couple_on_grid(pdevs_model *model, const struct celldevs *cells, uint64_t index) {
    const struct grid *grid = cells->grid;
    uint64_t position[3], reader[3];
    cell_position(grid->extent, index, position);
    for (size_t i = grid->offset_count; i--;) {
        pdevs_offset back = {-grid->offsets[i].x, -grid->offsets[i].y, -grid->offsets[i].z};
        if (!pdevs__grid_neighbour(grid, position, back, reader)) continue;
        uint64_t target = cell_index(grid->extent, reader[0], reader[1], reader[2]);
        if (target != index)
            pdevs_connect(model, celldevs_node(cells, index), 0, celldevs_node(cells, target),
                          cells->own_inputs + (pdevs_port)i);
    }
}

static char *first_state(pdevs_model *model, const struct celldevs *cells, uint64_t index) {
    return (char *)initial_state(model, celldevs_node(cells, index));
}

static bool apply_region(pdevs_model *model, const struct celldevs *cells, const struct region *region) {
    const struct grid *grid = cells->grid;
    const uint64_t *origin = region->box.origin, *extent = region->box.extent;
    char *row = pdevs__alloc_raw(&model->memory, extent[0], grid->state_size);
    if (!row) return false;
    for (uint64_t z = origin[2]; z < origin[2] + extent[2]; z++) {
        for (uint64_t y = origin[1]; y < origin[1] + extent[1]; y++) {
            pdevs__region_row(grid, region, origin[0], y, z, extent[0], row);
            for (uint64_t i = 0; i < extent[0]; i++)
                memcpy(first_state(model, cells, cell_index(grid->extent, origin[0] + i, y, z)),
                       row + i * grid->state_size, grid->state_size);
        }
    }
    pdevs__free(&model->memory, row);
    return true;
}

/* A cell starts out knowing its neighbours, which saves a first round of messages. */
static void introduce_neighbours(pdevs_model *model, const struct celldevs *cells, uint64_t index) {
    const struct grid *grid = cells->grid;
    char *copies = first_state(model, cells, index) + cells->neighbours_at;
    uint64_t position[3], at[3];
    cell_position(grid->extent, index, position);
    for (size_t i = 0; i < neighbour_count(cells, index); i++) {
        const void *value = grid->border_state;
        if (cells->lists) {
            value = first_state(model, cells, cells->lists[index].neighbours.items[i].cell);
        } else if (pdevs__grid_neighbour(grid, position, grid->offsets[i], at)) {
            value = first_state(model, cells, cell_index(grid->extent, at[0], at[1], at[2]));
        }
        copy_small(copies + i * cells->value_size, value, cells->value_size);
    }
}

/* Runs when the model is frozen, since regions may be set until then. */
static pdevs_status set_first_states(pdevs_model *model, void *object) {
    const struct celldevs *cells = object;
    const struct grid *grid = cells->grid;
    for (size_t i = 0; i < grid->regions.count; i++)
        if (!apply_region(model, cells, &grid->regions.items[i])) return pdevs__model_out_of_memory(model);
    for (uint64_t index = 0; index < cell_count(grid->extent); index++)
        introduce_neighbours(model, cells, index);
    return PDEVS_OK;
}

static pdevs_status add_cells(pdevs_model *model, struct celldevs *cells) {
    size_t most = 0;
    if (reserve(model, cells, &most)) return model->error.status;
    const pdevs_port_def *inputs = list_inputs(model, cells, most);
    /* By number of neighbours; 0 until there is one, as the space's own type comes before them. */
    pdevs_type *types = pdevs__model_keep(model, NULL, (most + 1) * sizeof *types);
    struct celldevs largest = *cells;
    pdevs__celldevs_lay_out(&largest, most);
    void *state = pdevs__model_keep(model, NULL, largest.atomic_size);
    if (!inputs || !types || !state) return model->error.status;
    memcpy(state, cells->grid->default_state, cells->grid->state_size);
    pdevs__celldevs_reset(cells, state, 0, false);
    uint64_t count = cell_count(cells->grid->extent);
    for (uint64_t index = 0; index < count && !model->error.status; index++) {
        size_t neighbours = neighbour_count(cells, index);
        if (!types[neighbours]) types[neighbours] = define_cell(model, cells, inputs, neighbours);
        pdevs__model_add_node(model, cells->space, NULL, types[neighbours], state, NULL);
    }
    for (uint64_t index = 0; index < count && !model->error.status; index++)
        (cells->lists ? couple_listed : couple_on_grid)(model, cells, index);
    if (model->error.status) return model->error.status;
    return pdevs__model_attach(model, (struct attachment){.object = cells, .freeze = set_first_states});
}

pdevs_status pdevs_add_celldevs(pdevs_model *model, pdevs_id parent, const char *name,
                                const pdevs_celldevs_def *def, pdevs_id *id) {
    if (id) *id = PDEVS_NONE;
    pdevs_celldevs_def own;
    pdevs_status status = pdevs__model_read_def(model, "Cell-DEVS", &own, sizeof own, def);
    if (status) return status;
    const char *problem = check(&own);
    if (problem)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "bad Cell-DEVS definition: %s", problem);
    struct grid *grid = own.neighbours ? pdevs__irregular_grid(model, &own)
                                       : pdevs__grid_create_any(model, own.grid, own.state_size,
                                                                own.default_state, own.border_state, true);
    struct celldevs *cells = grid ? describe(model, &own, grid) : NULL;
    if (!cells) return model->error.status;
    struct type space = {.kind = PDEVS_NODE_COUPLED,
                         .def = {.name = own.name ? own.name : "celldevs",
                                 .state_size = own.state_size,
                                 .inputs = own.inputs,
                                 .outputs = own.outputs},
                         .spec = cells,
                         .grid = grid};
    pdevs_type type = PDEVS_NONE;
    if (pdevs__model_add_type(model, &space, &type) ||
        pdevs__model_add_node(model, parent, name, type, NULL, &cells->space) ||
        (own.neighbours && pdevs__irregular_keep(model, cells, own.neighbours)) || add_cells(model, cells))
        return model->error.status;
    /* Every cell is saved, so the default state is only an initial one. */
    uint64_t border = pdevs__hash_unpadded(grid->border_state, cells->value_size, own.state_size);
    if (pdevs__grid_add_border_trait(model, cells->space, border)) return model->error.status;
    if (id) *id = cells->space;
    return PDEVS_OK;
}

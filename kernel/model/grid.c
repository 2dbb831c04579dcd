#include "model/grid.h"

#include "base/sort.h"

#include <stdlib.h>

static const char *read_extent(struct grid *grid, const pdevs_grid_def *def) {
    if (!def->extent[0]) return "its extent along x is 0";
    if (def->extent[2] && !def->extent[1]) return "it has an extent along z but none along y";
    grid->dimensions = def->extent[2] ? 3 : def->extent[1] ? 2 : 1;
    uint64_t cells = 1;
    for (uint32_t axis = 0; axis < 3; axis++) {
        grid->extent[axis] = axis < grid->dimensions ? def->extent[axis] : 1;
        grid->wrap[axis] = axis < grid->dimensions && def->wrap[axis];
        if (grid->extent[axis] > MAX_GRID_EXTENT) return "it is more than 2^40 cells along one axis";
        if (__builtin_mul_overflow(cells, grid->extent[axis], &cells) || cells > MAX_GRID_CELLS)
            return "it has more than 2^62 cells";
    }
    return NULL;
}

/* Counts the offsets, up to one more than the limit, and writes them if there is a place. */
static size_t list_template(uint32_t dimensions, pdevs_neighbourhood shape, int32_t radius,
                            pdevs_offset *offsets) {
    int32_t reach_y = dimensions > 1 ? radius : 0, reach_z = dimensions > 2 ? radius : 0;
    size_t count = 0;
    for (int32_t z = -reach_z; z <= reach_z; z++) {
        for (int32_t y = -reach_y; y <= reach_y; y++) {
            int32_t reach_x = shape == PDEVS_MOORE ? radius : radius - abs(y) - abs(z);
            for (int32_t x = -reach_x; x <= reach_x && count <= MAX_NEIGHBOURS; x++) {
                if (!x && !y && !z) continue;
                if (offsets) offsets[count] = (pdevs_offset){x, y, z};
                count++;
            }
        }
    }
    return count;
}

static const char *count_offsets(struct grid *grid, pdevs_grid_def *def) {
    if (def->neighbourhood == PDEVS_OFFSETS) {
        if (def->offset_count && !def->offsets) return "it has an offset_count but no offsets";
        grid->offset_count = def->offset_count;
    } else if (def->neighbourhood == PDEVS_MOORE || def->neighbourhood == PDEVS_VON_NEUMANN) {
        if (def->offset_count) return "it lists offsets, but its neighbourhood is not PDEVS_OFFSETS";
        if (def->radius > MAX_GRID_REACH) return "its radius is more than 1024";
        if (!def->radius) def->radius = 1;
        grid->offset_count = list_template(grid->dimensions, def->neighbourhood, (int32_t)def->radius, NULL);
    } else {
        return "its neighbourhood is of an unknown kind";
    }
    return grid->offset_count > MAX_NEIGHBOURS ? "a cell has more than 65536 neighbours" : NULL;
}

static const char *find_reach(struct grid *grid, bool may_list_self) {
    for (size_t i = 0; i < grid->offset_count; i++) {
        int64_t along[3] = {grid->offsets[i].x, grid->offsets[i].y, grid->offsets[i].z};
        if (!may_list_self && !along[0] && !along[1] && !along[2]) return "an offset is the cell itself";
        for (uint32_t axis = 0; axis < 3; axis++) {
            uint32_t distance = (uint32_t)llabs(along[axis]);
            if (distance && axis >= grid->dimensions)
                return "an offset lies along an axis that the grid lacks";
            if (distance > MAX_GRID_REACH) return "an offset reaches more than 1024 cells";
            if (distance > grid->reach[axis]) grid->reach[axis] = distance;
        }
    }
    return NULL;
}

static bool offset_precedes(const void *a, const void *b) {
    return memcmp(a, b, sizeof(pdevs_offset)) < 0;
}

static bool has_repeated_offset(pdevs_model *model, const struct grid *grid) {
    pdevs_offset *sorted = pdevs__model_keep(model, grid->offsets, grid->offset_count * sizeof *sorted);
    byte_vector scratch = {0};
    bool ok = sorted && pdevs__sort(&model->memory, &scratch, sorted, grid->offset_count, sizeof *sorted,
                                    offset_precedes);
    pdevs__free(&model->memory, scratch.items);
    if (!ok) pdevs__model_out_of_memory(model);
    for (size_t i = 1; ok && i < grid->offset_count; i++)
        if (!offset_precedes(&sorted[i - 1], &sorted[i])) return true;
    return false;
}

static const char *read_geometry(pdevs_model *model, struct grid *grid, pdevs_grid_def *def,
                                 bool may_list_self) {
    const char *problem = read_extent(grid, def);
    if (!problem) problem = count_offsets(grid, def);
    if (problem) return problem;
    bool listed = def->neighbourhood == PDEVS_OFFSETS;
    pdevs_offset *offsets =
        pdevs__model_keep(model, listed ? def->offsets : NULL, grid->offset_count * sizeof *offsets);
    if (!offsets) return NULL;
    if (!listed) list_template(grid->dimensions, def->neighbourhood, (int32_t)def->radius, offsets);
    grid->offsets = offsets;
    return listed && has_repeated_offset(model, grid) ? "an offset is listed twice"
                                                      : find_reach(grid, may_list_self);
}

static void destroy_grid(pdevs_model *model, void *grid) {
    pdevs__free(&model->memory, ((struct grid *)grid)->regions.items);
}

struct grid *pdevs__grid_create_any(pdevs_model *model, const pdevs_grid_def *def, size_t state_size,
                                    const void *default_state, const void *border_state, bool may_list_self) {
    pdevs_grid_def geometry;
    if (pdevs__model_read_def(model, "grid", &geometry, sizeof geometry, def)) return NULL;
    struct grid *grid = pdevs__model_keep(model, NULL, sizeof *grid);
    if (!grid) return NULL;
    const char *problem = state_size > MAX_ITEM_SIZE ? "a cell's state is more than 2^30 bytes"
                                                     : read_geometry(model, grid, &geometry, may_list_self);
    if (problem)
        pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "bad grid of %llu x %llu x %llu cells: %s",
                          (unsigned long long)geometry.extent[0],
                          (unsigned long long)(geometry.extent[1] ? geometry.extent[1] : 1),
                          (unsigned long long)(geometry.extent[2] ? geometry.extent[2] : 1), problem);
    if (model->error.status) return NULL;
    grid->state_size = state_size;
    grid->default_state = pdevs__model_keep(model, default_state, state_size);
    grid->border_state =
        border_state ? pdevs__model_keep(model, border_state, state_size) : grid->default_state;
    pdevs__model_attach(model, (struct attachment){.object = grid, .destroy = destroy_grid});
    return model->error.status ? NULL : grid;
}

pdevs_status pdevs__grid_add_border_trait(pdevs_model *model, pdevs_id space, uint64_t value) {
    const struct grid *grid = type_of(model, space)->grid;
    for (size_t axis = 0; axis < 3; axis++)
        if (grid->reach[axis] && !grid->wrap[axis])
            return pdevs__model_add_trait(model, (struct trait){space, TRAIT_BORDER_STATE, value});
    return model->error.status;
}

static pdevs_status add_region(pdevs_model *model, pdevs_id space, const pdevs_box *box,
                               struct region region) {
    pdevs_status status = pdevs__model_editable(model);
    if (status) return status;
    struct grid *grid = space < model->nodes.count ? type_of(model, space)->grid : NULL;
    if (!grid)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s is not a cell space",
                                 pdevs__path(model, space, PDEVS_NO_INDEX).text);
    if (!region.state && !region.generate)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s: a region needs a state or a function",
                                 pdevs__path(model, space, PDEVS_NO_INDEX).text);
    region.box = box ? *box : whole_box(grid->extent);
    if (!pdevs__box_normalise(&region.box, grid->extent))
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s: %s",
                                 pdevs__path(model, space, PDEVS_NO_INDEX).text,
                                 pdevs__box_refusal(&region.box, grid->extent).text);
    if (!region.box.extent[0]) return PDEVS_OK;
    if (region.state) region.state = pdevs__model_keep(model, region.state, grid->state_size);
    if (model->error.status) return model->error.status;
    return VECTOR_PUSH(&model->memory, &grid->regions, region) ? PDEVS_OK : pdevs__model_out_of_memory(model);
}

pdevs_status pdevs_grid_fill(pdevs_model *model, pdevs_id space, const pdevs_box *box, const void *state) {
    return add_region(model, space, box, (struct region){.state = state});
}

pdevs_status pdevs_grid_generate(pdevs_model *model, pdevs_id space, const pdevs_box *box,
                                 pdevs_generate_fn *generate, void *user) {
    return add_region(model, space, box, (struct region){.generate = generate, .user = user});
}

void pdevs__region_row(const struct grid *grid, const struct region *region, uint64_t x, uint64_t y,
                       uint64_t z, size_t count, void *states) {
    size_t bytes = count * grid->state_size;
    if (!bytes) return;
    memcpy(states, region->state ? region->state : grid->default_state, grid->state_size);
    for (size_t done = grid->state_size; done < bytes; done *= 2)
        memcpy((char *)states + done, states, done < bytes - done ? done : bytes - done);
    if (!region->state) region->generate(region->user, x, y, z, count, states);
}

bool pdevs__grid_neighbour(const struct grid *grid, const uint64_t position[3], pdevs_offset offset,
                           uint64_t neighbour[3]) {
    const int64_t along[3] = {offset.x, offset.y, offset.z};
    for (size_t axis = 0; axis < 3; axis++) {
        int64_t extent = (int64_t)grid->extent[axis], at = (int64_t)position[axis] + along[axis];
        if (at < 0 || at >= extent) {
            if (!grid->wrap[axis]) return false;
            at = (at % extent + extent) % extent;
        }
        neighbour[axis] = (uint64_t)at;
    }
    return true;
}

bool pdevs__grid_locate(const struct grid *grid, void (*locate)(void *, const pdevs_message *, pdevs_box *),
                        void *user, const pdevs_message *message, pdevs_box *box) {
    *box = whole_box(grid->extent);
    if (locate) locate(user, message, box);
    for (size_t axis = 0; axis < 3; axis++) {
        if (axis && !box->extent[axis]) box->extent[axis] = 1;
        if (!box->extent[axis] || box->origin[axis] >= grid->extent[axis]) return false;
        uint64_t left = grid->extent[axis] - box->origin[axis];
        if (box->extent[axis] > left) box->extent[axis] = left;
    }
    return true;
}

bool pdevs__grid_within_reach(const struct grid *grid, const pdevs_box *a, const pdevs_box *b) {
    for (size_t axis = 0; axis < 3; axis++) {
        const pdevs_box *lower = a->origin[axis] < b->origin[axis] ? a : b, *upper = lower == a ? b : a;
        int64_t reach = grid->reach[axis];
        int64_t gap = (int64_t)upper->origin[axis] - (int64_t)(lower->origin[axis] + lower->extent[axis]);
        int64_t around = (int64_t)(grid->extent[axis] + lower->origin[axis]) -
                         (int64_t)(upper->origin[axis] + upper->extent[axis]);
        if (gap >= reach && !(grid->wrap[axis] && around < reach)) return false;
    }
    return true;
}

struct rim pdevs__grid_rim(const struct grid *grid, const pdevs_box *box, const uint32_t shift[3]) {
    struct rim rim = {0};
    if (!box->extent[0]) return rim;
    pdevs_box inner = pdevs__tile_range(box, shift).places;
    for (size_t side = 0; side < 6; side++) {
        size_t axis = side / 2;
        if (grid->wrap[axis] || !grid->reach[axis]) continue;
        pdevs_box face = whole_box(grid->extent), *places = &rim.ranges[side].places;
        if (grid->reach[axis] < face.extent[axis]) face.extent[axis] = grid->reach[axis];
        if (side % 2) face.origin[axis] = grid->extent[axis] - face.extent[axis];
        face = pdevs__tile_range(&face, shift).places;
        if (!pdevs__box_intersect(&face, &inner, places)) continue;
        rim.count += rim.ranges[side].count = box_volume(places);
        inner.extent[axis] -= places->extent[axis];
        if (side % 2 == 0) inner.origin[axis] += places->extent[axis];
    }
    return rim;
}

void pdevs__rim_place(const struct rim *rim, uint64_t n, uint64_t place[3]) {
    ASSERT(n < rim->count);
    const struct tile_range *range = rim->ranges;
    for (; n >= range->count; range++) n -= range->count;
    tile_range_place(range, n, place);
}

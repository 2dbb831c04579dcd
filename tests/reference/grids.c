#include "reference/scenario.h"

#include <stdlib.h>

#define HUGE_EXTENT ((uint64_t)1 << 20)

static void list_neighbours(struct geometry *geometry, int dimensions) {
    int32_t radius = (int32_t)geometry->def.radius;
    int32_t reach_y = dimensions > 1 ? radius : 0;
    int32_t reach_z = dimensions > 2 ? radius : 0;
    for (int32_t z = -reach_z; z <= reach_z; z++) {
        for (int32_t y = -reach_y; y <= reach_y; y++) {
            for (int32_t x = -radius; x <= radius; x++) {
                int32_t distance = abs(x) + abs(y) + abs(z);
                if (distance && (geometry->def.neighbourhood == PDEVS_MOORE || distance <= radius))
                    geometry->offsets[geometry->count++] = (pdevs_offset){x, y, z};
            }
        }
    }
}

static void roll_offsets(struct dice *dice, struct geometry *geometry, int dimensions) {
    uint64_t reach = one_in(dice, 4) ? (dimensions == 1 ? 90 : dimensions == 2 ? 22 : 5) : 3;
    for (uint64_t tries = 1 + roll(dice, 6); tries || !geometry->count; tries -= tries > 0) {
        int32_t along[3] = {0};
        for (int axis = 0; axis < dimensions; axis++)
            along[axis] = (int32_t)roll(dice, 2 * reach + 1) - (int32_t)reach;
        pdevs_offset offset = {along[0], along[1], along[2]};
        bool fresh = offset.x || offset.y || offset.z;
        for (size_t i = 0; i < geometry->count; i++)
            fresh = fresh && memcmp(&offset, &geometry->offsets[i], sizeof offset) != 0;
        if (fresh) geometry->offsets[geometry->count++] = offset;
    }
    geometry->def.offsets = geometry->offsets;
    geometry->def.offset_count = geometry->count;
}

static void roll_extents(struct dice *dice, struct actor *actor, pdevs_grid_def *def, int dimensions,
                         uint64_t most_cells) {
    actor->huge = one_in(dice, 5);
    actor->extent[0] = actor->extent[1] = actor->extent[2] = 1;
    /* A thin grid has all its length along one axis, which need not be x. */
    int long_axis = !actor->huge && one_in(dice, 3) ? (int)roll(dice, (uint64_t)dimensions) : -1;
    uint64_t side = (uint64_t)pow((double)most_cells, 1.0 / dimensions);
    for (int axis = 0; axis < dimensions; axis++) {
        uint64_t extent = 1 + roll(dice, one_in(dice, 5) ? 4 : side);
        if (long_axis >= 0)
            extent = 1 + roll(dice, axis == long_axis ? most_cells / 2 : one_in(dice, 2) ? 1 : 3);
        if ((long_axis < 0 || axis == long_axis) && one_in(dice, 6)) extent = (extent + 15) / 16 * 16;
        actor->extent[axis] = def->extent[axis] = extent + (actor->huge ? HUGE_EXTENT : 0);
        def->wrap[axis] = one_in(dice, 2);
    }
}

void roll_geometry(struct dice *dice, struct actor *actor, struct geometry *geometry, uint64_t most_cells) {
    int dimensions = (const int[]){1, 2, 2, 3}[roll(dice, 4)];
    *geometry = (struct geometry){.def.struct_size = sizeof geometry->def};
    /* So wide that the engine keeps no tables of the neighbours. */
    bool wide = one_in(dice, 8);
    roll_extents(dice, actor, &geometry->def, dimensions, wide && most_cells > 500 ? 500 : most_cells);
    geometry->def.neighbourhood = (pdevs_neighbourhood)roll(dice, wide ? 2 : 3);
    if (geometry->def.neighbourhood == PDEVS_OFFSETS) {
        roll_offsets(dice, geometry, dimensions);
    } else {
        geometry->def.radius = 1 + (uint32_t)(one_in(dice, 3) ? roll(dice, 5 - (uint64_t)dimensions) : 0);
        if (wide) geometry->def.radius = (const uint32_t[]){70, 7, 3}[dimensions - 1];
        list_neighbours(geometry, dimensions);
    }
}

void roll_space(struct scenario *scenario, struct actor *actor, struct geometry *geometry,
                uint64_t most_cells) {
    struct dice *dice = &scenario->dice;
    bool crowd = scenario->ingredients & CROWD, huge = crowd && one_in(dice, scenario->seed % 4 ? 16 : 2);
    do {
        roll_geometry(dice, actor, geometry, crowd ? 30 : most_cells);
    } while (crowd && (actor->huge != huge || geometry->count > 8 || (huge && actor->extent[1] > 1)));
}

bool roll_border(struct dice *dice, const struct actor *actor) {
    /* That of a huge plane or solid would keep too many cells busy. */
    return (!actor->huge || actor->extent[1] == 1) && one_in(dice, 2);
}

pdevs_box roll_box(struct dice *dice, const struct actor *actor) {
    pdevs_box box;
    uint64_t longest = actor->extent[2] > 1 ? 3 : 7;
    for (int axis = 0; axis < 3; axis++) {
        uint64_t extent = actor->extent[axis];
        box.extent[axis] = 1 + roll(dice, extent < longest ? extent : longest);
        uint64_t last = extent - box.extent[axis];
        uint64_t places[] = {0, last, last / 2, roll(dice, last + 1), roll(dice, last + 1)};
        box.origin[axis] = places[roll(dice, sizeof places / sizeof *places)];
    }
    return box;
}

void locate_somewhere(void *user, const pdevs_message *message, pdevs_box *box) {
    struct dice dice = {hash_message(0, message)};
    *box = roll_box(&dice, user);
    box->extent[0] = roll(&dice, 4);
}

static void generate(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    const struct actor *actor = user;
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = hash3(x + i, y, z);
        if (hash % 3 == 0) fill_state(actor, hash, (char *)states + i * actor->state_size, actor->state_size);
    }
}

void add_regions(struct scenario *scenario, pdevs_id node) {
    struct dice *dice = &scenario->dice;
    struct actor *actor = &scenario->actors[node];
    if (!actor->huge && one_in(dice, 6))
        (void)pdevs_grid_generate(scenario->model, node, NULL, generate, actor);
    for (uint64_t left = roll(dice, 6); left; left--) {
        pdevs_box box = roll_box(dice, actor);
        unsigned char state[LARGEST_STATE];
        fill_state(actor, dice->state, state, sizeof state);
        if (one_in(dice, 2)) {
            (void)pdevs_grid_generate(scenario->model, node, &box, generate, actor);
        } else if (one_in(dice, 5)) {
            (void)pdevs_grid_fill(scenario->model, node, !actor->huge && one_in(dice, 4) ? NULL : &box,
                                  actor->default_state);
        } else {
            (void)pdevs_grid_fill(scenario->model, node, &box, state);
        }
    }
}

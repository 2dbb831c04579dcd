/* Fire as a sweep: building the space and reading it. */
#include "fire_sweep.h"

#include <stdlib.h>

struct cell {
    double temperature, heat, published;
    uint8_t flags;
};

static const pdevs_field_def fields[FIRE_FIELDS] = {
    {"temperature", offsetof(struct cell, temperature), sizeof(double), false},
    {"heat", offsetof(struct cell, heat), sizeof(double), false},
    {"published", offsetof(struct cell, published), sizeof(double), true},
    {"flags", offsetof(struct cell, flags), sizeof(uint8_t), true},
};

static void generate(void *fire, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)z;
    struct cell *cells = states;
    for (size_t i = 0; i < count; i++) {
        struct fire_start start = fire_start_alone(fire, x + i, y);
        cells[i].temperature = cells[i].published = start.temperature;
        cells[i].heat = start.heat;
        cells[i].flags = (uint8_t)(start.phase | (start.temperature != FIRE_AMBIENT ? FIRE_TOLD : 0));
    }
}

static pdevs_sweep_fn *choose_step(pdevs_simd limit) {
    switch (pdevs_simd_choose(limit)) {
#if PDEVS_SIMD_X86
    case PDEVS_SIMD_AVX512:
        return fire_step_avx512;
    case PDEVS_SIMD_AVX2:
        return fire_step_avx2;
#endif
    default:
        return fire_step_portable;
    }
}

static pdevs_status build(pdevs_model *model, const struct fire *fire, pdevs_id *space) {
    static const struct cell cold = {.temperature = FIRE_AMBIENT, .published = FIRE_AMBIENT};
    const pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {fire->width, fire->height}};
    const pdevs_sweep_def def = {.struct_size = sizeof def,
                                 .name = "fire",
                                 .grid = &grid,
                                 .state_size = sizeof(struct cell),
                                 .fields = fields,
                                 .field_count = FIRE_FIELDS,
                                 .default_state = &cold,
                                 .lanes = FIRE_LANES,
                                 .step = choose_step(fire->simd),
                                 .user = (void *)fire,
                                 .may_run_ahead = true};
    pdevs_status status = pdevs_add_sweep(model, PDEVS_NONE, "fire", &def, space);
    return status ? status : fire_set_up(model, *space, fire, generate);
}

/* Reads the flags of a box and of the ring around it, which stays zero beyond the grid. */
static pdevs_status read_flags(pdevs_sim *sim, pdevs_id space, const struct fire *fire, const pdevs_box *box,
                               uint8_t *flags, ptrdiff_t stride) {
    const uint64_t extent[2] = {fire->width, fire->height};
    pdevs_view view = {.struct_size = sizeof view,
                       .box = *box,
                       .offset = offsetof(struct cell, flags),
                       .size = 1,
                       .stride = {1, stride}};
    for (int axis = 0; axis < 2; axis++) {
        view.box.extent[axis] += box->origin[axis] + box->extent[axis] < extent[axis];
        if (box->origin[axis] == 0) continue;
        view.box.origin[axis]--;
        view.box.extent[axis]++;
        flags -= view.stride[axis];
    }
    view.data = flags;
    return pdevs_sim_read(sim, space, &view);
}

static pdevs_status read_phases(pdevs_sim *sim, pdevs_id space, const struct fire *fire, pdevs_box box,
                                uint8_t *phases) {
    if (!box.extent[1]) box.extent[1] = 1;
    ptrdiff_t stride = (ptrdiff_t)box.extent[0] + 2;
    uint8_t *ringed = calloc(box.extent[1] + 2, (size_t)stride);
    if (!ringed) return PDEVS_ERROR_MEMORY;
    uint8_t *row = ringed + stride + 1;
    pdevs_status status = read_flags(sim, space, fire, &box, row, stride);
    for (uint64_t y = 0; y < box.extent[1] && !status; y++, row += stride) {
        for (uint64_t x = 0; x < box.extent[0]; x++) {
            uint8_t phase = row[x] & FIRE_PHASE_BITS;
            *phases++ = phase == FIRE_INACTIVE && fire_is_told(row + x, stride) ? FIRE_UNBURNED : phase;
        }
    }
    free(ringed);
    return status;
}

static pdevs_status read_box(pdevs_sim *sim, pdevs_id space, const struct fire *fire, const pdevs_box *box,
                             double *temperatures, uint8_t *phases) {
    pdevs_view view = {.struct_size = sizeof view,
                       .box = *box,
                       .offset = offsetof(struct cell, temperature),
                       .size = sizeof(double)};
    view.data = temperatures;
    pdevs_status status = temperatures ? pdevs_sim_read(sim, space, &view) : PDEVS_OK;
    return status || !phases ? status : read_phases(sim, space, fire, *box, phases);
}

const struct fire_form fire_sweep = {"sweep", build, read_box};

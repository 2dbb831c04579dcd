/* Life as a sweep: building the space and reading it. Its transitions are the births and deaths. */
#include "life_sweep.h"

static void generate_soup(void *life, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)z;
    for (size_t i = 0; i < count; i++) ((uint8_t *)states)[i] = life_soup_at(life, x + i, y);
}

static pdevs_sweep_fn *choose_step(pdevs_simd limit) {
#if PDEVS_SIMD_X86
    pdevs_simd simd = pdevs_simd_choose(limit);
    if (simd != PDEVS_SIMD_PORTABLE) return simd == PDEVS_SIMD_AVX512 ? life_step_avx512 : life_step_avx2;
#endif
    (void)limit;
    return life_step_portable;
}

static pdevs_status build(pdevs_model *model, const struct life *life, pdevs_id *space) {
    static const uint8_t alive = 1;
    static const pdevs_field_def field = {.name = "alive", .size = 1, .shared = true};
    const pdevs_grid_def grid = life_grid(life);
    const pdevs_sweep_def def = {.struct_size = sizeof def,
                                 .name = "life",
                                 .grid = &grid,
                                 .state_size = 1,
                                 .fields = &field,
                                 .field_count = 1,
                                 .lanes = LIFE_LANES,
                                 .step = choose_step(life->simd),
                                 .user = (void *)life};
    pdevs_status status = pdevs_add_sweep(model, PDEVS_NONE, "life", &def, space);
    return status ? status : life_set_up(model, *space, life, &alive, generate_soup);
}

static pdevs_status read_box(pdevs_sim *sim, pdevs_id space, const pdevs_box *box, uint8_t *alive) {
    pdevs_view view = {.struct_size = sizeof view, .box = *box, .size = 1};
    view.data = alive;
    return pdevs_sim_read(sim, space, &view);
}

const struct life_form life_sweep = {"sweep", build, read_box};

/* The grid and the cells that Life starts from, in any form. */
#include "life.h"

pdevs_grid_def life_grid(const struct life *life) {
    return (pdevs_grid_def){.struct_size = sizeof(pdevs_grid_def),
                            .extent = {life->width, life->height},
                            .wrap = {life->wrap[0], life->wrap[1]}};
}

/* The low bit of SplitMix64. */
bool life_soup_at(const struct life *life, uint64_t x, uint64_t y) {
    uint64_t z = (life->seed << 32) + y * life->width + x + 0x9e3779b97f4a7c15U;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return (z ^ z >> 31) & 1;
}

pdevs_status life_set_up(pdevs_model *model, pdevs_id space, const struct life *life, const void *alive_state,
                         pdevs_generate_fn *generate_soup) {
    const uint16_t rule[] = {life->birth, life->survival};
    pdevs_status status = pdevs_model_identify(model, rule, sizeof rule);
    if (life->soup) return pdevs_grid_generate(model, space, NULL, generate_soup, (void *)life);
    for (size_t i = 0; i < life->run_count && !status; i++) {
        const struct life_run *run = &life->runs[i];
        status = pdevs_grid_fill(model, space, &(pdevs_box){{run->x, run->y}, {run->length}}, alive_state);
    }
    return status;
}

/* Life as a rule of one byte or one bit a cell. Its transitions are the births and deaths. */
#include "life.h"

#include <pdevs/rule.h>

PDEVS_BEGIN_RULES

PDEVS_CELL(life_cell, PDEVS_SHARED(uint8_t, alive));

/* Four bits of `birth`, from this one on, and above them the same of `survival`. */
static uint8_t fates_from(const struct life *life, int first) {
    return (uint8_t)((life->birth >> first & 15) | (life->survival >> first & 15) << 4);
}

/* It picks one bit of the rule by selections, since few processors can shift each byte by its own amount. */
PDEVS_RULE(life_rule, life_cell, PDEVS_MOORE_2D(1), struct life) {
    uint8_t around = 0;
    PDEVS_FOR_NEIGHBOURS(dx, dy) around += PDEVS_NEAR(alive, dx, dy);
    uint8_t fates = fates_from(parameters, 0), more = fates_from(parameters, 4),
            all = fates_from(parameters, 8);
    fates = around & 4 ? more : fates;
    fates = around == 8 ? all : fates;
    uint8_t bit = cell->alive ? 16 : 1;
    bit = around & 1 ? (uint8_t)(bit + bit) : bit;
    bit = around & 2 ? (uint8_t)(bit << 2) : bit;
    const uint8_t fate = fates & bit;
    cell->alive = fate < 1 ? fate : 1;
}

/* The kernel runs a rule over bools on whole words.
 */
PDEVS_CELL(life_bit, PDEVS_SHARED(bool, alive));

PDEVS_RULE(life_bit_rule, life_bit, PDEVS_MOORE_2D(1), struct life) {
    cell->alive = (cell->alive ? parameters->survival : parameters->birth) >> PDEVS_COUNT(alive, true) & 1;
}

PDEVS_END_RULES

static void generate_soup(void *life, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)z;
    for (size_t i = 0; i < count; i++) ((uint8_t *)states)[i] = life_soup_at(life, x + i, y);
}

static pdevs_status build(const pdevs_rule *rule, pdevs_model *model, const struct life *life,
                          pdevs_id *space) {
    static const uint8_t alive = 1;
    const pdevs_grid_def grid = life_grid(life);
    const pdevs_sweep_def def = {.struct_size = sizeof def,
                                 .name = "life",
                                 .grid = &grid,
                                 .rule = rule,
                                 .simd = life->simd,
                                 .user = (void *)life};
    pdevs_status status = pdevs_add_sweep(model, PDEVS_NONE, "life", &def, space);
    return status ? status : life_set_up(model, *space, life, &alive, generate_soup);
}

static pdevs_status build_bytes(pdevs_model *model, const struct life *life, pdevs_id *space) {
    return build(&life_rule, model, life, space);
}

static pdevs_status build_bits(pdevs_model *model, const struct life *life, pdevs_id *space) {
    return build(&life_bit_rule, model, life, space);
}

static pdevs_status read_box(pdevs_sim *sim, pdevs_id space, const pdevs_box *box, uint8_t *alive) {
    pdevs_view view = {.struct_size = sizeof view, .box = *box, .size = 1};
    view.data = alive;
    return pdevs_sim_read(sim, space, &view);
}

static uint64_t flips(const pdevs_stats *stats) {
    return stats->transitions;
}

const struct life_form life_sweep = {"sweep", build_bytes, read_box, flips};
const struct life_form life_bits = {"bits", build_bits, read_box, flips};

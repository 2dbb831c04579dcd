#include "zoo.h"

PDEVS_BEGIN_RULES

static float spread(float sides, float corners, float own) {
    return (0.2f * sides + 0.05f * corners) - own;
}

/* Gray and Scott's. */
PDEVS_RULE(reaction, reaction_cell, PDEVS_MOORE_2D(1), struct reaction_rates) {
#define SIDES(f) ((PDEVS_NEAR(f, 0, -1) + PDEVS_NEAR(f, 0, 1)) + (PDEVS_NEAR(f, -1, 0) + PDEVS_NEAR(f, 1, 0)))
#define CORNERS(f)                                                                                           \
    ((PDEVS_NEAR(f, -1, -1) + PDEVS_NEAR(f, 1, -1)) + (PDEVS_NEAR(f, -1, 1) + PDEVS_NEAR(f, 1, 1)))
    const float u = cell->u, v = cell->v, met = u * v * v;
    cell->u = u + (spread(SIDES(u), CORNERS(u), u) - met + parameters->feed * (1 - u));
    cell->v = v + (0.5f * spread(SIDES(v), CORNERS(v), v) + met - (parameters->feed + parameters->kill) * v);
}

/* Larger than Life. */
PDEVS_RULE(bugs, bug_cell, PDEVS_MOORE_2D(4)) {
    const int around = PDEVS_COUNT(alive, true);
    cell->alive = around >= 22 && around <= (cell->alive ? 40 : 30);
}

PDEVS_RULE(dune, dune_cell, PDEVS_MOORE_1D(2)) {
    int slope = PDEVS_NEAR(height, -2) + 2 * PDEVS_NEAR(height, -1) - 3 * PDEVS_NEAR(height, 1);
    if (pdevs_site_x(here) % 8 == 3 && pdevs_site_time(here) < 4) slope += 40;
    if (cell->rose && slope < 9) return;
    cell->rose = slope > 0;
    cell->height = (int16_t)(cell->height + slope / 8);
}

PDEVS_RULE(ember, ember_cell, PDEVS_VON_NEUMANN_2D(1)) {
    double around = 0;
    PDEVS_FOR_NEIGHBOURS(dx, dy) around += PDEVS_NEAR(heat, dx, dy);
    cell->heat = 0.5 * cell->heat + 0.11 * around;
    switch (cell->phase) {
    case COLD:
        if (PDEVS_COUNT(phase, ALIGHT) && pdevs_draw_chance(here, 0.3)) {
            cell->phase = ALIGHT;
            pdevs_site_tally(here, 1, 1);
        }
        break;
    case ALIGHT:
        cell->heat += 0.3 * cell->fuel;
        cell->fuel *= pdevs_draw_uniform(here);
        if (cell->fuel < 0.1) cell->phase = ASH;
        break;
    default:
        break;
    }
}

/* Its neighbours are too far apart to be loaded first. */
PDEVS_RULE(cube, cube_cell, PDEVS_VON_NEUMANN_3D(3)) {
    uint32_t value = pdevs_site_pass(here) + (uint32_t)(pdevs_site_y(here) - 3 * pdevs_site_z(here));
    PDEVS_FOR_NEIGHBOURS(dx, dy, dz) {
        if (dz == -1 && dy == -1 && dx == 1) break;
        value = 3 * value + PDEVS_NEAR(value, dx, dy, dz);
    }
    value += PDEVS_NEAR(value, 3, 0, 0) - PDEVS_NEAR(value, 0, 1, 2);
    cell->value = value ^ pdevs_draw_bits(here);
    cell->sum += pdevs_draw_below(here, 1000);
    pdevs_site_tally(here, 0, cell->value);
}

PDEVS_END_RULES

const pdevs_rule *const zoo[ZOO_SIZE] = {&reaction, &bugs, &dune, &ember, &cube};

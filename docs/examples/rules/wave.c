/* A wave in a box with fixed walls. Neighbours feel a cell's displacement u; its velocity w is its own. */
#include <pdevs/app.h>
#include <pdevs/rule.h>

PDEVS_BEGIN_RULES

PDEVS_CELL(wave_cell, PDEVS_SHARED(float, u), PDEVS_OWN(float, w));

PDEVS_RULE(wave, wave_cell, PDEVS_VON_NEUMANN_3D(1)) {
    float along_x = PDEVS_NEAR(u, -1, 0, 0) + PDEVS_NEAR(u, 1, 0, 0);
    float along_y = PDEVS_NEAR(u, 0, -1, 0) + PDEVS_NEAR(u, 0, 1, 0);
    float along_z = PDEVS_NEAR(u, 0, 0, -1) + PDEVS_NEAR(u, 0, 0, 1);
    cell->w += 0.125f * (((along_x + along_y) + along_z) - 6 * cell->u);
    cell->u += cell->w;
}

PDEVS_END_RULES

static void start(void *state, const pdevs_start *at) {
    ((wave_cell *)state)->u = (float)at->uniform;
}

PDEVS_APP("wave", .until = 100, .rule = &wave, .start = start);

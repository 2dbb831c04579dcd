/* Heat spreads over a torus: each cell moves towards the mean of its four neighbours. */
#include <pdevs/app.h>
#include <pdevs/rule.h>

struct heat_parameters {
    float rate;
};

PDEVS_BEGIN_RULES

PDEVS_CELL(heat_cell, PDEVS_SHARED(float, temperature));

PDEVS_RULE(heat, heat_cell, PDEVS_VON_NEUMANN_2D(1), struct heat_parameters) {
    float vertical = PDEVS_NEAR(temperature, 0, -1) + PDEVS_NEAR(temperature, 0, 1);
    float horizontal = PDEVS_NEAR(temperature, -1, 0) + PDEVS_NEAR(temperature, 1, 0);
    cell->temperature += parameters->rate * ((vertical + horizontal) - 4 * cell->temperature);
}

PDEVS_END_RULES

static void start(void *state, const pdevs_start *at) {
    ((heat_cell *)state)->temperature = (float)at->uniform;
}

static const pdevs_option options[] = {
    PDEVS_OPTION(struct heat_parameters, rate, "0.2", "of diffusion; above 0.25 it is unstable", 0),
};

PDEVS_APP("heat", .until = 100, .options = PDEVS_OPTIONS(options), .rule = &heat, .wrap = true,
          .start = start);

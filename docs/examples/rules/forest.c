/* The Drossel-Schwabl forest fire on a torus: trees grow at random, and lightning burns whole stands. */
#include <pdevs/app.h>
#include <pdevs/rule.h>

enum { EMPTY, TREE, BURNING, FOREST_STATES };

struct forest_parameters {
    double growth, lightning;
};

PDEVS_BEGIN_RULES

PDEVS_CELL(forest_cell, PDEVS_SHARED(uint8_t, state, FOREST_STATES));

PDEVS_RULE(forest, forest_cell, PDEVS_VON_NEUMANN_2D(1), struct forest_parameters) {
    if (cell->state == EMPTY) {
        if (pdevs_draw_chance(here, parameters->growth)) cell->state = TREE;
    } else if (cell->state == TREE) {
        if (PDEVS_COUNT(state, BURNING) > 0 || pdevs_draw_chance(here, parameters->lightning))
            cell->state = BURNING;
    } else {
        cell->state = EMPTY;
    }
}

PDEVS_END_RULES

static void start(void *state, const pdevs_start *at) {
    ((forest_cell *)state)->state = at->random & 1 ? TREE : EMPTY;
}

static const pdevs_option options[] = {
    PDEVS_OPTION(struct forest_parameters, growth, "0.01", "the chance of a new tree in a step", 0, 1),
    PDEVS_OPTION(struct forest_parameters, lightning, "0.0001", "the chance that a tree is struck", 0, 1),
};

PDEVS_APP("forest", .until = 100, .options = PDEVS_OPTIONS(options), .rule = &forest, .wrap = true,
          .start = start, .states = "empty|trees|burning");

/* Brian's Brain on a torus: a cell fires when exactly two of its eight neighbours do, and then must rest. */
#include <pdevs/app.h>
#include <pdevs/rule.h>

enum { OFF, ON, DYING, BRAIN_STATES };

PDEVS_BEGIN_RULES

PDEVS_CELL(brain_cell, PDEVS_SHARED(uint8_t, state, BRAIN_STATES));

PDEVS_RULE(brain, brain_cell, PDEVS_MOORE_2D(1)) {
    switch (cell->state) {
    case OFF:
        if (PDEVS_COUNT(state, ON) == 2) cell->state = ON;
        break;
    case ON:
        cell->state = DYING;
        break;
    default:
        cell->state = OFF;
    }
}

PDEVS_END_RULES

static void start(void *state, const pdevs_start *at) {
    ((brain_cell *)state)->state = at->random % BRAIN_STATES;
}

PDEVS_APP("brain", .until = 100, .rule = &brain, .wrap = true, .start = start, .states = "off|on|dying");

/* Each stage of a step, for the components of one group of the tile that a call is pointed at. */
#ifndef PDEVS_ENGINE_MULTI_GROUP64_H
#define PDEVS_ENGINE_MULTI_GROUP64_H

#include "engine/multi/engine.h"

void pdevs__group64_output(struct tile_call *call, uint64_t index);
void pdevs__group64_transition(struct tile_call *call, uint64_t index);
void pdevs__group64_react(struct tile_call *call, uint64_t index);
/* Takes the time advances of those that restarted, and ends the group's step. */
void pdevs__group64_advance(struct tile_call *call, uint64_t index, enum stage stage);
/* Finds the `soonest` of a group that knows only which cells are `scheduled`. */
void pdevs__group64_schedule(struct multi_tile *tile, uint64_t index);

struct earliest {
    double time;
    uint64_t cells;
};

static ALWAYS_INLINE void consider(struct earliest *earliest, double time, uint64_t cells) {
    if (time < earliest->time) {
        *earliest = (struct earliest){time, cells};
    } else if (time <= earliest->time) {
        earliest->cells |= cells;
    }
}

/* The new deadlines of a group's cells so far. */
struct deadlines {
    struct earliest earliest;
    uint64_t passive;
};

static ALWAYS_INLINE void note_deadlines(struct deadlines *deadlines, double time, uint64_t cells) {
    deadlines->passive |= time < INFINITY ? 0 : cells;
    if (UNLIKELY(time < deadlines->earliest.time)) deadlines->earliest = (struct earliest){time, 0};
    deadlines->earliest.cells |= time <= deadlines->earliest.time ? cells : 0;
}

/* Ends a group's step. */
void pdevs__group64_reschedule(struct multi_tile *tile, uint64_t index, uint64_t restarted,
                               struct deadlines deadlines);

#endif

/* A lane's share of each phase of a step. Those after the outputs take the tiles of the space's `part`. */
#ifndef PDEVS_ENGINE_MULTI_LANE_H
#define PDEVS_ENGINE_MULTI_LANE_H

#include "engine/multi/space.h"

typedef void lane_fn(struct lane *lane, struct worker *worker);

/* Runs `task` for every lane: on the pool if the space's `parallel` is set, or else on the caller. */
void pdevs__lanes_run(struct space *space, pdevs_phase phase, lane_fn *task);
/* The reactions, and then the time advances that read influencers. */
void pdevs__lanes_react_then_advance(struct space *space);

lane_fn pdevs__lane_output, pdevs__lane_propose;
/* If no time advance reads influencers, this takes the time advances too and ends the lane's step. */
lane_fn pdevs__lane_react;
lane_fn pdevs__lane_advance;
/* Like pdevs__lane_advance, for the components that were marked `due` at set-up or by the host. */
lane_fn pdevs__lane_start;

/* Points a lane's call at the cells of a tile, for a stage. */
struct tile_call *pdevs__lane_call(struct tile *tile, struct worker *worker, enum stage stage);
/* Notes components whose proxies must be told of a change. */
void pdevs__lane_announce(struct tile *tile, struct worker *worker, uint32_t word, uint64_t cells);
/* Schedules a tile whose words know only which cells are `scheduled`. */
void pdevs__lane_schedule(struct tile *tile);

#endif

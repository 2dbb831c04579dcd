/* A shard's share of each phase of a step. Those after the outputs take the tiles of the engine's `zone`. */
#ifndef PDEVS_ENGINE_MULTI_SHARD_H
#define PDEVS_ENGINE_MULTI_SHARD_H

#include "engine/multi/engine.h"

typedef void shard_fn(struct multi_shard *shard, struct worker *worker);

/* Runs `task` for every shard: on the pool if the engine's `parallel` is set, or else on the caller. */
void pdevs__multi_engine_run_shards(struct multi_engine *engine, pdevs_phase phase, shard_fn *task);
/* The reactions, and then the time advances that read influencers. */
void pdevs__multi_engine_react_then_advance(struct multi_engine *engine);

shard_fn pdevs__multi_shard_output, pdevs__multi_shard_propose;
/* If no time advance reads influencers, this takes the time advances too and ends the shard's step. */
shard_fn pdevs__multi_shard_react;
shard_fn pdevs__multi_shard_advance;
/* Like pdevs__multi_shard_advance, for the components that were marked `due` at set-up or by the host. */
shard_fn pdevs__multi_shard_start;

/* Points a shard's call at the cells of a tile, for a stage. */
struct tile_call *pdevs__multi_shard_call(struct multi_tile *tile, struct worker *worker, enum stage stage);
/* Notes components whose ghosts must be told of a change. */
void pdevs__multi_shard_announce(struct multi_tile *tile, struct worker *worker, uint32_t group,
                                 uint64_t cells);
/* Schedules a tile whose groups know only which cells are `scheduled`. */
void pdevs__multi_shard_schedule(struct multi_tile *tile);

#endif

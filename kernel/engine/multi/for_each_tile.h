/* Work on the engine's tiles outside a step, shared among the shards. */
#ifndef PDEVS_ENGINE_MULTI_FOR_EACH_TILE_H
#define PDEVS_ENGINE_MULTI_FOR_EACH_TILE_H

#include "engine/multi/engine.h"

/* `part` is what the box has of the tile. Returns false if the tile need not be made for its sake. */
typedef bool tile_fn(void *user, struct worker *worker, struct multi_tile *tile, const pdevs_box *part);

/* Visits this rank's tiles that meet the box, and makes those that are not stored. */
void pdevs__for_each_tile(struct multi_engine *engine, const pdevs_box *box, tile_fn *visit, void *user);
/* Visits only those that are stored. */
void pdevs__for_each_stored_tile(struct multi_engine *engine, const pdevs_box *box, tile_fn *visit,
                                 void *user);
/* How many tiles pdevs__for_each_tile would visit. */
uint64_t pdevs__multi_engine_count_tiles(const struct multi_engine *engine, const pdevs_box *box);

/* Within a tile_fn: has pdevs__multi_engine_restart take the time advances of some cells of a group. */
void pdevs__multi_tile_wake(struct multi_tile *tile, struct worker *worker, uint32_t group, uint64_t cells);
/* A tile_fn that does so for every cell. */
tile_fn pdevs__multi_tile_wake_all;

/* Runs a statement for each row of a box. */
#define FOR_ROWS(y, z, box)                                                                                  \
    for (uint64_t z = (box)->origin[2]; z < (box)->origin[2] + (box)->extent[2]; z++)                        \
        for (uint64_t y = (box)->origin[1]; y < (box)->origin[1] + (box)->extent[1]; y++)

#endif

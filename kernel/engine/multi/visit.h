/* Work on a space's tiles outside a step, shared among the lanes. */
#ifndef PDEVS_ENGINE_MULTI_VISIT_H
#define PDEVS_ENGINE_MULTI_VISIT_H

#include "engine/multi/space.h"

/* `part` is what the box has of the tile. Returns false if the tile need not be made for its sake. */
typedef bool visit_fn(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part);

/* Visits this rank's tiles that meet the box, and makes those that are not stored. */
void pdevs__visit_box(struct space *space, const pdevs_box *box, visit_fn *visit, void *user);
/* Visits only those that are stored. */
void pdevs__visit_stored(struct space *space, const pdevs_box *box, visit_fn *visit, void *user);
/* How many tiles pdevs__visit_box would visit. */
uint64_t pdevs__count_tiles(const struct space *space, const pdevs_box *box);

/* Within a visit: has pdevs__tiled_restart take the time advances of some cells of a word. */
void pdevs__mark_due(struct tile *tile, struct worker *worker, uint32_t word, uint64_t cells);
/* A visit that does so for every cell. */
visit_fn pdevs__mark_all;

/* Runs a statement for each row of a box. */
#define FOR_ROWS(y, z, box)                                                                                  \
    for (uint64_t z = (box)->origin[2]; z < (box)->origin[2] + (box)->extent[2]; z++)                        \
        for (uint64_t y = (box)->origin[1]; y < (box)->origin[1] + (box)->extent[1]; y++)

#endif

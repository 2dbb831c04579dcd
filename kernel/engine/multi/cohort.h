/* A cohort: cells of a group that restart together, step after step, and so share one clock. That is most
 * cells of most spaces. It spares them the traffic of two arrays, and lets one loop take their reactions and
 * their time advances. Where time advances read influencers there are none, as others then read clocks while
 * they change. */
#ifndef PDEVS_ENGINE_MULTI_COHORT_H
#define PDEVS_ENGINE_MULTI_COHORT_H

#include "engine/multi/engine.h"

/* Does all that pdevs__group64_react and pdevs__group64_advance would, if the cells that restart are a cohort
 * or can become one. Otherwise it returns false. */
bool pdevs__cohort_restart(struct tile_call *call, uint64_t index);

/* Gives each cell its own clock again, before anything else writes a clock of the group. */
static inline void cohort_disband(struct multi_tile *tile, uint64_t index) {
    struct group64 *group = &tile->groups[index];
    FOR_BITS(bit, group->cohort) {
        tile->last[index * GROUP_CELLS + bit] = group->clock.last;
        tile->next[index * GROUP_CELLS + bit] = group->clock.next;
    }
    if (group->cohort) group->cohort = 0;
}

#endif

/* Small composites, and the teams that run them.
 *
 * A composite runs on its `run`. For a large one that is the whole run, with all its workers and ranks. A
 * small one lives on one rank, and gets a team: a run of one worker and no ranks, whose clock follows that of
 * the whole. Each share of the pool has a team, so small composites step side by side, and any team can take
 * any. */
#ifndef PDEVS_RUN_TEAM_H
#define PDEVS_RUN_TEAM_H

#include "run/run.h"

#define EVERY_RANK UINT32_MAX

/* Sets the run's `homes`, if it is to have small composites. False when out of memory. */
bool pdevs__find_homes(struct run *run);
/* For a run with `homes`, and twice as many `workers` as it counts. False when out of memory. */
bool pdevs__teams_init(struct run *run);

/* Where a node is in the model's `composites`. */
uint32_t pdevs__composite_position(const pdevs_model *model, pdevs_id node);

static inline bool is_small(const struct run *run, uint32_t position) {
    return run->homes && run->homes[position] != EVERY_RANK;
}

/* The rank of an atomic or a small composite. For any other node, and for PDEVS_NONE, it is EVERY_RANK. */
uint32_t pdevs__home_of(const struct run *run, pdevs_id node);

/* A share's team, brought up to date. Only that share may use it within a phase. */
static inline struct run *team_of(const struct run *run, uint32_t share) {
    struct run *team = &run->teams[share].run;
    team->options.seed = run->options.seed;
    team->now = run->now;
    team->step = run->step;
    team->steps = run->steps;
    team->instants = run->instants;
    team->last_step_time = run->last_step_time;
    team->input_step = run->input_step;
    return team;
}

#endif

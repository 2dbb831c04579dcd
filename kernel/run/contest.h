/* Finding the faster of two ways to do the same work, by timing the slower one now and then. */
#ifndef PDEVS_RUN_CONTEST_H
#define PDEVS_RUN_CONTEST_H

#include <stdbool.h>
#include <stdint.h>

/* Zeroed is new. The leader has long turns, and the other short trials between them. */
struct contest {
    bool challenger_leads, on_trial;
    bool warm;       /* the first piece of a turn or trial, which moves the data, is over */
    uint32_t pieces; /* of this turn or trial, like the next two */
    uint64_t nanoseconds, items;
    uint64_t turn_nanoseconds; /* how long the leader goes on; 0 at first */
    double leader_cost;        /* of an item, in its latest turn */
};

static inline bool contest_tries_challenger(const struct contest *contest) {
    return contest->challenger_leads != contest->on_trial;
}

/* Of one piece of work that was done in the way that it asked for. */
void pdevs__contest_score(struct contest *contest, uint64_t nanoseconds, uint64_t items);

#endif

/* An event list in which equal times are ordered too: a binary heap of turns by time, then by turn. */
#ifndef PDEVS_FORMALISMS_CLASSIC_AGENDA_H
#define PDEVS_FORMALISMS_CLASSIC_AGENDA_H

#include "base/memory.h"

#include <math.h>

struct appointment {
    double time;
    uint32_t turn;
};

struct agenda {
    struct appointment *heap; /* from 1 */
    uint32_t *places;         /* by turn: its position in `heap`, or 0 */
    size_t count;
};

/* After a failure it can still be freed. */
bool pdevs__agenda_init(struct agenda *agenda, const pdevs_allocator *memory, size_t turns);
void pdevs__agenda_free(struct agenda *agenda, const pdevs_allocator *memory);

/* INFINITY cancels. */
void pdevs__agenda_set(struct agenda *agenda, uint32_t turn, double time);

/* Writes the turns that share the earliest time, in no order, and returns how many they are. */
size_t pdevs__agenda_ties(const struct agenda *agenda, uint32_t *turns);

static inline double agenda_earliest(const struct agenda *agenda) {
    return agenda->count ? agenda->heap[1].time : INFINITY;
}

static inline uint32_t agenda_first(const struct agenda *agenda) {
    return agenda->heap[1].turn;
}

#endif

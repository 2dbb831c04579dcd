/* The root coordinator: it keeps the clock, and stands between the host and the topmost processor. */
#ifndef PDEVS_REFERENCE_ROOT_H
#define PDEVS_REFERENCE_ROOT_H

#include "run/simulator.h"

void pdevs__root_start(struct simulator *simulator);
double pdevs__root_next_time(struct simulator *simulator);
/* Always returns after one step: the root hears of every event. */
double pdevs__root_advance(struct simulator *simulator, double time, pdevs_bag input, double horizon);

#endif

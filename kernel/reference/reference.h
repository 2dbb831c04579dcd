/* The textbook sequential simulators: the baseline, and the oracle of the tests. */
#ifndef PDEVS_REFERENCE_REFERENCE_H
#define PDEVS_REFERENCE_REFERENCE_H

#include "run/simulator.h"

/* Hierarchical or flat, as the run's options say. On failure it records a fault and returns NULL. */
struct simulator *pdevs__reference_create(struct run *run);

#endif

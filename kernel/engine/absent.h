/* What stands for a small composite on the ranks where it does not live: one without components. */
#ifndef PDEVS_ENGINE_ABSENT_H
#define PDEVS_ENGINE_ABSENT_H

#include "run/composite.h"

/* It is for the host's calls, and never starts or steps. On failure it records a fault and returns NULL. */
struct composite *pdevs__absent_create(struct run *run, pdevs_id node);

#endif

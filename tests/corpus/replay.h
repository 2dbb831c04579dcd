/* Simulating a network file. */
#ifndef CORPUS_REPLAY_H
#define CORPUS_REPLAY_H

#include "corpus/trace.h"

#include <pdevs/sim.h>

/* Runs with `options`, an observer of its own and every step on the pool. Free the trace in any case. */
bool replay(const char *path, pdevs_sim_def options, struct trace *trace, struct complaint *complaint);

#endif

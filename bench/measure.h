/* Running the plan: a round to warm up, then the timed rounds, each through all the jobs. */
#ifndef BENCH_MEASURE_H
#define BENCH_MEASURE_H

#include "plan.h"

/* A job that fails is reported on standard error and marked, and the others go on. */
bool measure_all(plan *suite, const settings *options, problem *fault);

/* Keeps the first result of a job. False, with out->fault set, if a result is not the reference's. */
bool measure_check(job *task, sample *out);

#endif

/* Summing a simulation's timeline: where each worker's time goes, and how evenly the work is shared. */
#ifndef BENCH_SPANS_H
#define BENCH_SPANS_H

#include "workload.h"

#include <pdevs/observe.h>

typedef struct span_sums span_sums;

/* NULL when out of memory. */
span_sums *spans_create(uint32_t threads);
void spans_destroy(span_sums *sums);
/* The timeline's function, with the sums as its `user`. */
void spans_add(void *sums, const pdevs_span *span);
/* Forgets the spans so far: those of the set-up. */
void spans_reset(span_sums *sums);
/* Fills the work, the number of spans and, as parts of out->run_seconds, the shares. */
bool spans_report(const span_sums *sums, sample *out);

#endif

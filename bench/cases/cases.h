/* Models that only the benchmark runs. Each finds its workload in run->data. */
#ifndef BENCH_CASES_CASES_H
#define BENCH_CASES_CASES_H

#include "models/model.h"
#include "workload.h"

extern const model_def bench_rings, bench_wave, bench_bulk;

#endif

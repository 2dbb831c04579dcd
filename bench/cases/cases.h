/* Models that only the benchmark runs. Each finds its workload in app->data. */
#ifndef BENCH_CASES_CASES_H
#define BENCH_CASES_CASES_H

#include "workload.h"
#include <pdevs/app.h>

extern const pdevs_app_def bench_rings, bench_wave, bench_bulk;

#endif

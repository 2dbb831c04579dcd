/* What a run prints at its end, for people or as JSON. */
#ifndef APP_SUMMARY_H
#define APP_SUMMARY_H

#include "models/model.h"

typedef struct summary {
    const char *model;
    pdevs_simulator simulator;
    pdevs_end end;
    double time, setup_seconds, run_seconds;
    uint64_t resumed_transitions; /* those that came with the checkpoint */
    model_report report;
} summary;

void summary_print(FILE *out, const summary *result);
void summary_print_json(FILE *out, const summary *result);

#endif

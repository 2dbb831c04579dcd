/* The checks that couplings and groups share. */
#ifndef PDEVS_MODEL_COUPLINGS_H
#define PDEVS_MODEL_COUPLINGS_H

#include "model/model.h"

struct end {
    pdevs_id node;
    pdevs_port port;
    bool input;
};

static inline const char *side_of(struct end end) {
    return end.input ? "input" : "output";
}

static inline bool is_latency(double latency) {
    return latency >= 0 && latency < __builtin_inf();
}

/* NULL, with the error set, if the node has no such port. */
const pdevs_port_def *pdevs__port_at(pdevs_model *model, struct end end);
pdevs_status pdevs__refuse_shared_port(pdevs_model *model, struct end end);

#endif

/* What a send means, to every simulator. */
#ifndef PDEVS_RUN_SEND_H
#define PDEVS_RUN_SEND_H

#include "run/call.h"

struct send {
    const void *data;
    double delay;
    pdevs_port port;
    bool addressed;
    pdevs_id receiver;
};

/* False, with a fault, if the send breaks a rule. Otherwise it is journalled, and `*member` is the route to
 * the receiver of an addressed one. */
bool pdevs__send_begin(struct call *call, const struct send *send, struct route *member);

/* False, with a fault, if a latency of the port is too small to count at this time. */
bool pdevs__latency_counts(struct worker *worker, double now, pdevs_id sender, uint32_t port_index);

/* Whether the rank holds a message while it is in flight. That is the sender's home, which makes
 * its arrival a delivery like any other. Other senders are on every rank. */
bool pdevs__rank_holds(const struct run *run, pdevs_id sender, pdevs_id target);

#endif

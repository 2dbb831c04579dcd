/* Showing a step's mail to the iteration of Mealy outputs. */
#ifndef PDEVS_ENGINE_ATOMICS_SETTLE_H
#define PDEVS_ENGINE_ATOMICS_SETTLE_H

#include "engine/atomics/network.h"
#include "formalisms/revised/settler.h"

/* Reusable lists. Zeroed is empty. */
struct mealy_mail {
    id_vector due;
    outbox arrivals;
};

/* After all other outputs of the step. `post` must call pdevs__settle_post. */
void pdevs__settle(struct network *network, struct mealy_mail *mail, struct settling settling);
void pdevs__settle_post(struct network *network, pdevs_id sender, pdevs_port port, const void *data);

#endif

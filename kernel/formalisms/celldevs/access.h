/* Lets the host read and write a Cell-DEVS space as it does any other: through a composite. No simulator
 * knows of this composite, which has only `read`, `write` and `stored_boxes`. It schedules the cells that it
 * writes. */
#ifndef PDEVS_FORMALISMS_CELLDEVS_ACCESS_H
#define PDEVS_FORMALISMS_CELLDEVS_ACCESS_H

#include "formalisms/celldevs/cell.h"
#include "run/simulator.h"

struct celldevs_access {
    struct composite composite; /* first, so that the two pointers convert */
    struct simulator *simulator;
};

/* Ranks share atomics out by id, not by box. So `local` is the whole grid, of which each rank skips the
 * cells that it does not own. */
struct composite *pdevs__celldevs_access(struct celldevs_access *access, struct simulator *simulator,
                                         pdevs_id node);

#endif

/* One small model with a node of every formalism. The files in checkpoints/ were saved from it, so it must
 * never change. It uses no function of libm. */
#ifndef TESTS_SIM_CHECKPOINT_EVERYTHING_H
#define TESTS_SIM_CHECKPOINT_EVERYTHING_H

#include <pdevs/sim.h>

#define EVERYTHING_SEED 11
/* The children of the root. Each sends doubles to the root's output of the same number. */
#define EVERYTHING_PARTS 14

/* Errors stay in the model. */
pdevs_model *everything_model(const pdevs_allocator *allocator);
/* Takes a new simulation to where the files were saved: within an instant, with inputs waiting. */
pdevs_status everything_lead_in(pdevs_sim *sim);

#endif

/* A model whose deadlines 1.0.0 missed, since 0.2 + (0.9 - 0.2) is below 0.9 and 0.3 + (0.9 - 0.3) above.
 * That release saved the files drift-*.ckpt from it, so it must never change. */
#ifndef TESTS_SIM_CHECKPOINT_DRIFT_H
#define TESTS_SIM_CHECKPOINT_DRIFT_H

#include <pdevs/sim.h>

#define DRIFT_DUE 0.9

/* The outer cells of a row of three announce for DRIFT_DUE, and the others tick then. The middle cell counts
 * its hearings in tally 0, and the components of the multiDTSS, plain and modular, their ticks in tally 1. */
enum { DRIFT_ROW = 1, DRIFT_DECAY = 5 };

pdevs_model *drift_model(void);
/* Gives the inputs, all ignored, and runs to where a file was saved. */
pdevs_status drift_lead_in(pdevs_sim *sim, double until);

#endif

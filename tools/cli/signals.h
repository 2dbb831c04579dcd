/* Turning SIGINT and SIGTERM into a stop at the end of the step. */
#ifndef CLI_SIGNALS_H
#define CLI_SIGNALS_H

#include <pdevs/sim.h>

void signals_stop(pdevs_sim *sim);
/* Call it before the simulation is destroyed. */
void signals_forget(void);

#endif

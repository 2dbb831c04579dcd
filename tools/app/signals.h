/* Turning signals into a stop at the end of the step. */
#ifndef APP_SIGNALS_H
#define APP_SIGNALS_H

#include <pdevs/sim.h>

/* SIGINT and SIGTERM always stop the run. If it `saves`, so do the warnings of a scheduler or a terminal:
 * SIGUSR1, SIGUSR2, SIGXCPU and SIGHUP, unless they are ignored. */
void signals_stop(pdevs_sim *sim, bool saves);
/* The latest such warning to this process, or 0. */
int signals_warning(void);
/* Stops the run once, a moment from now, so that its progress can be shown. A short run is never broken up.
 */
void signals_pause_soon(void);
/* Whether the stop that ended a run was only that pause. */
bool signals_take_pause(void);
/* Call it before the simulation is destroyed. */
void signals_forget(void);

#endif

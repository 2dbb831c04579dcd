/* Some models bring a reader or writer from tools/formats, which knows nothing of a run. */
#ifndef MODELS_RELAY_H
#define MODELS_RELAY_H

#include "formats/problem.h"

#include <pdevs/app.h>

/* Gives the run its warnings and its failure. Returns whether there was none. */
static inline bool model_relay(pdevs_app *app, problem *fault) {
    for (char *rest = fault->warnings; *rest;) pdevs_app_warn(app, "%s", strsep(&rest, "\n"));
    if (!problem_is_set(fault)) return true;
    return (fault->usage ? pdevs_app_refuse : pdevs_app_fail)(app, "%s", fault->text);
}

#endif

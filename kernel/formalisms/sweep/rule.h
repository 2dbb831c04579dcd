/* Turning a definition with a `rule` into that of a plain sweep. */
#ifndef PDEVS_FORMALISMS_SWEEP_RULE_H
#define PDEVS_FORMALISMS_SWEEP_RULE_H

#include "formalisms/sweep/spec.h"

#include <pdevs/private/rule_def.h>

/* Fills in what the rule stands for. `grid` is the place for the new `def->grid`. */
pdevs_status pdevs__rule_expand(pdevs_model *model, pdevs_sweep_def *def, pdevs_grid_def *grid);
/* Sets `restless` in a sweep_spec unless its rule leaves the default state alone, wherever it lies and in
 * every pass. It is for when the model freezes, since the parameters may be set until then. */
pdevs_status pdevs__rule_try_default(pdevs_model *model, void *object);

#endif

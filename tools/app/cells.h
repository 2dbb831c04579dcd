/* What a model with `dimensions` gets: its grid from --size or --input, its rule, and its initial states. */
#ifndef APP_CELLS_H
#define APP_CELLS_H

#include "app/model.h"

/* Sets the extent of run->grid from --size. */
bool cells_parse_size(model_run *run);
/* Before and after the model's own `build`. */
bool cells_begin(model_run *run);
bool cells_finish(model_run *run);
/* Frees the rasters of any model. */
void cells_release(model_run *run);

#endif

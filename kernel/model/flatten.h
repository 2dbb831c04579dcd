/* Turning couplings into direct routes. */
#ifndef PDEVS_MODEL_FLATTEN_H
#define PDEVS_MODEL_FLATTEN_H

#include "model/model.h"

/* Takes time and memory in proportion to the couplings, and does not recurse. Sets the model's error. */
void pdevs__flatten(pdevs_model *model);

/* Moves the port's coupling, if it is held in place, to a fan. Returns NULL when out of memory. */
struct fan *pdevs__fan_of(pdevs_model *model, uint32_t port_index);

#endif

/* A model's cell space as a PNG. */
#ifndef APP_PICTURE_H
#define APP_PICTURE_H

#include "models/model.h"

/* One pixel a cell, or a square of cells if the space is too large for that. */
bool picture_write(model_run *run, FILE *file);

#endif

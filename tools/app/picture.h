/* A model's cell space as a PNG. */
#ifndef APP_PICTURE_H
#define APP_PICTURE_H

#include "app/model.h"

/* One pixel a cell, or a square of cells if the space is too large for that. Of a 3-D space it
 * shows the middle layer. */
bool picture_write(model_run *run, FILE *file);

#endif

/* Every cell of a model's space as a VTK image, or of its middle layer as an ESRI grid. */
#ifndef APP_SNAPSHOT_H
#define APP_SNAPSHOT_H

#include "app/model.h"

/* Refuses a box with too many cells to write one by one. */
bool snapshot_fits(model_run *run, const pdevs_box *box);
bool snapshot_write_asc(model_run *run, FILE *file);
bool snapshot_write_vti(model_run *run, FILE *file);

#endif

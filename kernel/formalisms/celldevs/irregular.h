/* The lists of neighbours of an irregular Cell-DEVS space. */
#ifndef PDEVS_FORMALISMS_CELLDEVS_IRREGULAR_H
#define PDEVS_FORMALISMS_CELLDEVS_IRREGULAR_H

#include "formalisms/celldevs/cell.h"

/* The grid on which views, regions and paths find the cells. It has no neighbourhood. NULL, with the error
 * set, on failure. */
struct grid *pdevs__irregular_grid(pdevs_model *model, const pdevs_celldevs_def *def);

/* Checks the lists, keeps them in `cells`, and makes them part of the model's identity. */
pdevs_status pdevs__irregular_keep(pdevs_model *model, struct celldevs *cells, const pdevs_neighbours *lists);

#endif

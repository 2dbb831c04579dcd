/* ESRI and GRASS ASCII grids. */
#ifndef FORMATS_RASTER_H
#define FORMATS_RASTER_H

#include "formats/text.h"

#include <stdio.h>

#define RASTER_MAX_CELLS (UINT64_C(1) << 30)

typedef struct raster {
    uint64_t width, height;
    double left, bottom; /* the outer corner of the grid */
    double cell_width, cell_height;
    double *values; /* north row first; NaN for no data */
} raster;

/* Free `values` afterwards. After a failure it is NULL. */
bool raster_read(text_reader *reader, raster *grid);

/* An ESRI grid is its header, then its values in any number of pieces. `first` is the index of values[0]. */
void raster_write_header(FILE *file, const raster *grid);
void raster_write_values(FILE *file, const raster *grid, uint64_t first, const double *values, size_t count);

#endif

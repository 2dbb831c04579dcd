#include "formats/raster.h"

#include "formats/number.h"

#include <inttypes.h>
#include <math.h>

#define NO_DATA "-9999"

static void write_key(FILE *file, const char *key, double value) {
    (void)fprintf(file, "%s %s\n", key, number_format(value).text);
}

void raster_write_header(FILE *file, const raster *grid) {
    (void)fprintf(file, "ncols %" PRIu64 "\nnrows %" PRIu64 "\n", grid->width, grid->height);
    write_key(file, "xllcorner", grid->left);
    write_key(file, "yllcorner", grid->bottom);
    if (grid->cell_width == grid->cell_height) {
        write_key(file, "cellsize", grid->cell_width);
    } else {
        write_key(file, "dx", grid->cell_width);
        write_key(file, "dy", grid->cell_height);
    }
    (void)fputs("NODATA_value " NO_DATA "\n", file);
}

void raster_write_values(FILE *file, const raster *grid, uint64_t first, const double *values, size_t count) {
    number_text text = {""};
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || values[i] != values[i - 1]) text = number_format(values[i]);
        (void)fputs(isfinite(values[i]) ? text.text : NO_DATA, file);
        (void)fputc((first + i + 1) % grid->width ? ' ' : '\n', file);
    }
}

/* A grid is refused with a message, or else survives being written and read again. */
#include "fuzz.h"

#include "formats/raster.h"

#include <math.h>

static bool load(const void *bytes, size_t size, raster *grid) {
    problem fault = {0};
    text_reader *reader = text_open_memory("input", bytes, size, &fault);
    bool loaded = reader && raster_read(reader, grid);
    text_close(reader);
    require(loaded != problem_is_set(&fault));
    return loaded;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    raster grid;
    if (!load(data, size, &grid)) return 0;
    char *text = NULL;
    size_t length = 0;
    FILE *file = open_memstream(&text, &length);
    raster_write_header(file, &grid);
    raster_write_values(file, &grid, 0, grid.values, grid.width * grid.height);
    (void)fclose(file);

    raster again;
    require(load(text, length, &again));
    require(again.width == grid.width && again.height == grid.height && again.left == grid.left &&
            again.bottom == grid.bottom && again.cell_width == grid.cell_width &&
            again.cell_height == grid.cell_height);
    for (size_t i = 0; i < grid.width * grid.height; i++)
        require(isnan(again.values[i]) ? isnan(grid.values[i]) || grid.values[i] == -9999
                                       : again.values[i] == grid.values[i]);
    free(again.values);
    free(text);
    free(grid.values);
    return 0;
}

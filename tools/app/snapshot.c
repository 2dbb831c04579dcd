#include "app/snapshot.h"

#include "formats/vtk.h"
#include "models/space.h"

#include <inttypes.h>

bool snapshot_fits(model_run *run, const pdevs_box *box) {
    return box->extent[0] <= RASTER_MAX_CELLS / box->extent[1] ||
           problem_set(run->fault,
                       "%" PRIu64 " x %" PRIu64 " cells are too many for .asc or .vti: the limit is %" PRIu64
                       ". A .png is scaled down",
                       box->extent[0], box->extent[1], RASTER_MAX_CELLS);
}

static bool locate(model_run *run, pdevs_box *window, raster *grid) {
    if (!space_window(run, window) || !snapshot_fits(run, window)) return false;
    const model_space *space = &run->space;
    *grid = (raster){
        .width = window->extent[0],
        .height = window->extent[1],
        .cell_width = space->cell[0] != 0 ? space->cell[0] : 1,
        .cell_height = space->cell[1] != 0 ? space->cell[1] : 1,
    };
    uint64_t rows_below = space_whole(run).extent[1] - window->origin[1] - window->extent[1];
    grid->left = space->origin[0] + (double)window->origin[0] * grid->cell_width;
    grid->bottom = space->origin[1] + (double)rows_below * grid->cell_height;
    return true;
}

typedef struct asc_writer {
    FILE *file;
    raster grid;
    uint64_t written;
} asc_writer;

static void append_to_asc(void *user, const space_piece *piece) {
    asc_writer *out = user;
    raster_write_values(out->file, &out->grid, out->written, piece->values, piece->count);
    out->written += piece->count;
}

bool snapshot_write_asc(model_run *run, FILE *file) {
    asc_writer out = {.file = file};
    pdevs_box window;
    if (!locate(run, &window, &out.grid)) return false;
    raster_write_header(file, &out.grid);
    return space_visit(run, 0, &window, append_to_asc, &out);
}

typedef struct vti_writer {
    vtk_writer vtk;
    size_t value_size;
} vti_writer;

static void append_to_vti(void *user, const space_piece *piece) {
    vti_writer *out = user;
    vtk_append(&out->vtk, piece->raw, piece->count * out->value_size);
}

bool snapshot_write_vti(model_run *run, FILE *file) {
    static const char *const types[] = {
        [FIELD_DOUBLE] = "Float64", [FIELD_UINT8] = "UInt8", [FIELD_INT32] = "Int32"};
    pdevs_box window;
    raster grid;
    if (!locate(run, &window, &grid)) return false;
    vti_writer out;
    vtk_begin_image(&out.vtk, file, &grid, run->space.fields[0].name);
    for (size_t i = 0; i < run->space.field_count; i++) {
        const model_field *field = &run->space.fields[i];
        out.value_size = space_field_size(field);
        vtk_begin_array(&out.vtk, field->name, types[field->type], grid.width * grid.height * out.value_size);
        for (uint64_t y = grid.height; y-- > 0;) {
            pdevs_box row = {{window.origin[0], window.origin[1] + y, 0}, {grid.width, 1, 1}};
            if (!space_visit(run, i, &row, append_to_vti, &out)) return false;
        }
        vtk_end_array(&out.vtk);
    }
    vtk_end_image(&out.vtk);
    return true;
}

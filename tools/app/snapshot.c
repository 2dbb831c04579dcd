#include "app/snapshot.h"

#include "app/space.h"
#include "formats/number.h"
#include "formats/vtk.h"

#include <inttypes.h>

bool snapshot_fits(model_run *run, const pdevs_box *box) {
    if (box->extent[0] <= RASTER_MAX_CELLS / box->extent[1] / box->extent[2]) return true;
    char depth[32] = "";
    if (box->extent[2] > 1) (void)snprintf(depth, sizeof depth, " x %" PRIu64, box->extent[2]);
    return problem_set(run->fault,
                       "%" PRIu64 " x %" PRIu64
                       "%s cells are too many for .asc or .vti: the limit is %" PRIu64
                       ". A .png is scaled down",
                       box->extent[0], box->extent[1], depth, RASTER_MAX_CELLS);
}

static bool locate(model_run *run, const pdevs_box *window, raster *grid) {
    if (!snapshot_fits(run, window)) return false;
    const pdevs_space *space = &run->space;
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
    bool holds_floats;
} asc_writer;

static void append_to_asc(void *user, const pdevs_piece *piece) {
    asc_writer *out = user;
    for (size_t at = 0, count = 0; at < piece->count; at += count, out->written += count) {
        double values[256];
        const double *given = piece->values + at;
        for (count = 0; count < sizeof values / sizeof values[0] && at + count < piece->count; count++) {
            bool repeats = count && given[count] == given[count - 1];
            values[count] = repeats             ? values[count - 1]
                            : out->holds_floats ? number_shorten((float)given[count])
                                                : given[count];
        }
        raster_write_values(out->file, &out->grid, out->written, values, count);
    }
}

bool snapshot_write_asc(model_run *run, FILE *file) {
    asc_writer out = {.file = file, .holds_floats = space_shown(run)->type == PDEVS_SCALAR_FLOAT};
    pdevs_box window;
    if (!space_flat_window(run, &window) || !locate(run, &window, &out.grid)) return false;
    raster_write_header(file, &out.grid);
    return space_visit(run, space_shown(run), &window, append_to_asc, &out);
}

typedef struct vti_writer {
    vtk_writer vtk;
    size_t value_size;
} vti_writer;

static void append_to_vti(void *user, const pdevs_piece *piece) {
    vti_writer *out = user;
    vtk_append(&out->vtk, piece->raw, piece->count * out->value_size);
}

static bool write_array(model_run *run, vti_writer *out, const pdevs_member *field, const pdevs_box *window) {
    static const char *const types[] = {[PDEVS_SCALAR_BOOL] = "UInt8",    [PDEVS_SCALAR_CHAR] = "Int8",
                                        [PDEVS_SCALAR_INT8] = "Int8",     [PDEVS_SCALAR_UINT8] = "UInt8",
                                        [PDEVS_SCALAR_INT16] = "Int16",   [PDEVS_SCALAR_UINT16] = "UInt16",
                                        [PDEVS_SCALAR_INT32] = "Int32",   [PDEVS_SCALAR_UINT32] = "UInt32",
                                        [PDEVS_SCALAR_INT64] = "Int64",   [PDEVS_SCALAR_UINT64] = "UInt64",
                                        [PDEVS_SCALAR_FLOAT] = "Float32", [PDEVS_SCALAR_DOUBLE] = "Float64"};
    const uint64_t *origin = window->origin, *extent = window->extent;
    out->value_size = pdevs_scalar_size(field->type);
    vtk_begin_array(&out->vtk, field->name, types[field->type],
                    extent[0] * extent[1] * extent[2] * out->value_size);
    for (uint64_t z = 0; z < extent[2]; z++) {
        for (uint64_t y = extent[1]; y-- > 0;) {
            pdevs_box row = {{origin[0], origin[1] + y, z}, {extent[0], 1, 1}};
            if (!space_visit(run, field, &row, append_to_vti, out)) return false;
        }
    }
    vtk_end_array(&out->vtk);
    return true;
}

typedef struct array_name {
    char text[256];
} array_name;

/* Each element of a member that is an array is a VTK array of its own. */
static array_name name_of(const pdevs_member *field, size_t element) {
    array_name name;
    (void)snprintf(name.text, sizeof name.text, field->count ? "%s_%zu" : "%s", field->name, element);
    return name;
}

bool snapshot_write_vti(model_run *run, FILE *file) {
    pdevs_box window;
    raster grid;
    if (!space_window(run, &window) || !locate(run, &window, &grid)) return false;
    vti_writer out;
    vtk_begin_image(&out.vtk, file, &grid, window.extent[2], name_of(space_shown(run), 0).text);
    for (size_t i = 0; i < run->space.fields.count; i++) {
        const pdevs_member *field = &run->space.fields.items[i];
        for (size_t element = 0; element == 0 || element < field->count; element++) {
            array_name name = name_of(field, element);
            pdevs_member one = {name.text, field->type,
                                field->offset + element * pdevs_scalar_size(field->type), 0};
            if (!write_array(run, &out, &one, &window)) return false;
        }
    }
    vtk_end_image(&out.vtk);
    return true;
}

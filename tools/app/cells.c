#include "app/cells.h"

#include "app/definition.h"
#include "app/scalar.h"
#include "app/space.h"
#include "formats/raster.h"

#include <inttypes.h>
#include <stdlib.h>

struct kept_raster {
    pdevs_raster shown;
    double *values;
    struct kept_raster *earlier;
};

const pdevs_raster *pdevs_app_raster(pdevs_app *app, const char *path) {
    model_run *run = model_of(app);
    raster grid = {0};
    text_reader *reader = text_open(path, run->fault);
    bool read = reader && raster_read(reader, &grid);
    text_close(reader);
    struct kept_raster *kept = read ? malloc(sizeof *kept) : NULL;
    if (!kept) {
        free(grid.values);
        problem_set(run->fault, "out of memory");
        return NULL;
    }
    pdevs_raster shown = {
        grid.width, grid.height, {grid.left, grid.bottom}, {grid.cell_width, grid.cell_height}, grid.values};
    *kept = (struct kept_raster){shown, grid.values, run->rasters};
    run->rasters = kept;
    size_t bytes = grid.width * grid.height * sizeof *grid.values;
    return model_check(run, pdevs_model_identify(app->model, grid.values, bytes)) ? &kept->shown : NULL;
}

void cells_release(model_run *run) {
    while (run->rasters) {
        struct kept_raster *kept = run->rasters;
        run->rasters = kept->earlier;
        free(kept->values);
        free(kept);
    }
}

/* Each side is read as any other whole number is. */
bool cells_parse_size(model_run *run) {
    static const pdevs_option side = {"size", PDEVS_SCALAR_UINT64, .min = 1};
    uint64_t *extent = run->grid.extent;
    uint32_t count = 0, dimensions = run->def.dimensions;
    const char *rest = run->free.size;
    for (; rest && count < dimensions; count++) {
        size_t length = strcspn(rest, "xX");
        char text[64];
        (void)snprintf(text, sizeof text, "%.*s", (int)length, rest);
        if (!options_store(&side, text, &extent[count], run->fault)) return false;
        rest = rest[length] ? rest + length + 1 : NULL;
    }
    if (rest || (count != 1 && count != dimensions))
        return problem_usage(run->fault, "--size %s does not suit %s, which has %" PRIu32 " dimension%s",
                             run->free.size, run->def.name, dimensions, dimensions > 1 ? "s" : "");
    for (; count < dimensions; count++) extent[count] = extent[0];
    return true;
}

/* In three dimensions every layer starts from the raster, and --size is their number. */
static bool take_raster(model_run *run) {
    uint32_t dimensions = run->def.dimensions;
    if (pdevs_app_given(&run->app, "size") && (dimensions < 3 || strpbrk(run->free.size, "xX")))
        return problem_usage(run->fault, "--input sets the grid, so %s",
                             dimensions < 3 ? "leave out --size" : "--size is only the number of layers");
    const pdevs_raster *grid = pdevs_app_raster(&run->app, run->app.input);
    if (!grid) return false;
    if (dimensions == 1 && grid->height != 1)
        return problem_set(run->fault, "%s has %" PRIu64 " rows, but %s has one dimension", run->app.input,
                           grid->height, run->def.name);
    run->cells.raster = grid;
    run->grid.extent[0] = grid->width;
    if (dimensions > 1) run->grid.extent[1] = grid->height;
    memcpy(run->space.origin, grid->origin, sizeof grid->origin);
    memcpy(run->space.cell, grid->cell, sizeof grid->cell);
    return true;
}

bool cells_begin(model_run *run) {
    const pdevs_app_def *def = &run->def;
    pdevs_app *app = &run->app;
    app->grid = &run->grid;
    run->grid.struct_size = sizeof run->grid;
    for (uint32_t axis = 0; axis < def->dimensions; axis++) run->grid.wrap[axis] = def->wrap;
    if (!cells_parse_size(run) || (app->input && !def->input && !take_raster(run))) return false;
    if (!def->rule) return true;
    pdevs_sweep_def sweep = {.struct_size = sizeof sweep,
                             .grid = &run->grid,
                             .user = app->data,
                             .rule = def->rule,
                             .simd = (pdevs_simd)run->free.simd};
    return model_check(run, pdevs_add_sweep(app->model, PDEVS_NONE, def->name, &sweep, NULL));
}

static bool check_raster(model_run *run) {
    const cell_source *source = &run->cells;
    const pdevs_raster *grid = source->raster;
    if (source->extent[0] != grid->width || source->extent[1] != grid->height)
        return problem_set(run->fault, "%s: its cell space is not on the grid of --input", run->def.name);
    scalar_range range = scalar_range_of(source->field.type);
    if (run->def.states) range = (scalar_range){0, (double)definition_count_names(run->def.states) - 1, true};
    uint64_t missing = 0;
    for (uint64_t i = 0; i < grid->width * grid->height; i++) {
        double value = grid->values[i];
        missing += isnan(value) != 0;
        if (isnan(value) ||
            (value >= range.min && value <= range.max && (!range.whole || value == floor(value))))
            continue;
        return problem_set(run->fault,
                           "%s: %s, in row %" PRIu64 " and column %" PRIu64
                           " of the grid, does not fit `%s`, which holds %s from %.10g to %.10g",
                           run->app.input, number_format(value).text, i / grid->width + 1,
                           i % grid->width + 1, source->field.name, range.whole ? "whole numbers" : "numbers",
                           range.min, range.max);
    }
    if (missing && !run->def.start)
        problem_warn(run->fault, "%s has no data for %" PRIu64 " of its cells, whose `%s` starts as %s",
                     run->app.input, missing, source->field.name, number_format(space_idle(run)).text);
    return true;
}

static void generate(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    const model_run *run = user;
    const cell_source *source = &run->cells;
    const uint64_t *extent = source->extent;
    const double *inputs = source->raster ? &source->raster->values[y * extent[0]] : NULL;
    pdevs_start cell = {.data = run->app.data, .y = y, .z = z, .extent = {extent[0], extent[1], extent[2]}};
    size_t size = pdevs_scalar_size(source->field.type);
    char *state = states;
    for (cell.x = x; cell.x < x + count; cell.x++, state += source->state_size) {
        cell.index = (z * extent[1] + y) * extent[0] + cell.x;
        cell.random = pdevs_mix((run->app.seed << 32) + cell.index);
        cell.uniform = (double)(cell.random >> 40) * 0x1p-24;
        cell.input = inputs ? inputs[cell.x] : NAN;
        uint64_t idle = inputs ? scalar_bits(state + source->field.offset, size) : 0;
        if (run->def.start) run->def.start(state, &cell);
        if (!isnan(cell.input))
            scalar_from_double(source->field.type, cell.input, state + source->field.offset);
        else if (inputs)
            memcpy(state + source->field.offset, &idle, size);
    }
}

bool cells_finish(model_run *run) {
    pdevs_app *app = &run->app;
    cell_source *source = &run->cells;
    if (!run->def.start && !source->raster) return true;
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(app->model, run->space.node, &info);
    memcpy(source->extent, info.extent, sizeof info.extent);
    source->state_size = info.state_size;
    source->field = *space_shown(run);
    if (source->raster && run->space.read)
        return problem_set(run->fault, "%s reads its own fields, so it must read --input too", run->def.name);
    if (source->raster && !check_raster(run)) return false;
    if (run->def.start && app->seed > UINT32_MAX)
        problem_warn(run->fault, "%s starts from only the low 32 bits of --seed %" PRIu64, run->def.name,
                     app->seed);
    return model_check(run, pdevs_grid_generate(app->model, run->space.node, NULL, generate, run));
}

#include "app/picture.h"

#include "app/space.h"
#include "formats/image.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_SIDE = 2048, STRIP_HEIGHT = 32 };

/* Of the cells in a pixel that differ from the default state. */
typedef struct pixel {
    uint64_t sum; /* of shades: whole numbers, so that the order of the tiles does not matter */
    uint64_t count, missing;
    uint8_t peak;
} pixel;

typedef struct canvas {
    pdevs_box window;
    uint64_t scale;
    uint64_t stored; /* cells that the search for the range has met */
    uint32_t width, height;
    double idle, low, high;
    uint8_t idle_shade;
    pixel *rows[MAX_SIDE]; /* NULL for a row of idle cells */
    bool out_of_memory;
} canvas;

static void widen_range(void *user, const pdevs_piece *piece) {
    canvas *view = user;
    view->stored += piece->count;
    for (size_t i = 0; i < piece->count; i++) {
        if (!isfinite(piece->values[i])) continue;
        view->low = fmin(view->low, piece->values[i]);
        view->high = fmax(view->high, piece->values[i]);
    }
}

/* The default value counts only if some cell holds it. */
static bool find_range(model_run *run, canvas *view) {
    view->low = INFINITY;
    view->high = -INFINITY;
    if (!space_visit_stored(run, space_shown(run), view->window.origin[2], widen_range, view)) return false;
    pdevs_box whole = space_whole(run);
    if (view->stored < whole.extent[0] * whole.extent[1])
        widen_range(view, &(pdevs_piece){.count = 1, .values = &view->idle});
    return true;
}

static uint8_t shade_of(const canvas *view, double value) {
    return image_shade(view->high > view->low ? (value - view->low) / (view->high - view->low) : 0);
}

static void paint_piece(void *user, const pdevs_piece *piece) {
    canvas *view = user;
    for (size_t i = 0; i < piece->count; i++) {
        double value = piece->values[i];
        if (value == view->idle) continue;
        uint64_t x = piece->box.origin[0] + i % piece->box.extent[0] - view->window.origin[0];
        uint64_t y = piece->box.origin[1] + i / piece->box.extent[0] - view->window.origin[1];
        pixel **row = &view->rows[y / view->scale];
        if (!*row) *row = calloc(view->width, sizeof **row);
        if (!*row) {
            view->out_of_memory = true;
            return;
        }
        pixel *dot = &(*row)[x / view->scale];
        if (isnan(value)) {
            dot->missing++;
        } else {
            uint8_t shade = shade_of(view, value);
            dot->count++;
            dot->sum += shade;
            if (shade > dot->peak) dot->peak = shade;
        }
    }
}

static double cells_along(const canvas *view, int axis, uint64_t place) {
    return fmin((double)view->scale, (double)(view->window.extent[axis] - place * view->scale));
}

/* The mean alone would hide a thin front, and the peak alone would turn a soup into one colour. */
static uint8_t shade_at(const canvas *view, uint32_t x, uint32_t y) {
    if (!view->rows[y]) return view->idle_shade;
    const pixel *dot = &view->rows[y][x];
    if (dot->count == 0 && dot->missing == 0) return view->idle_shade;
    double cells = cells_along(view, 0, x) * cells_along(view, 1, y) - (double)dot->missing;
    if (cells < 1) return image_shade(NAN);
    double idle_cells = cells - (double)dot->count;
    double mean = ((double)dot->sum + idle_cells * view->idle_shade) / cells;
    return (uint8_t)lround((mean + fmax(dot->peak, idle_cells > 0 ? view->idle_shade : 0)) / 2);
}

static bool encode(model_run *run, const canvas *view, FILE *file) {
    bool strip = !run->space.unbounded && view->window.extent[1] == 1;
    uint32_t height = strip ? STRIP_HEIGHT : view->height;
    uint8_t *shades = view->out_of_memory ? NULL : malloc((size_t)view->width * height);
    if (!shades) return problem_set(run->fault, "the picture does not fit in memory");
    for (uint32_t y = 0; y < height; y++)
        for (uint32_t x = 0; x < view->width; x++)
            shades[(size_t)y * view->width + x] = shade_at(view, x, strip ? 0 : y);
    bool written = image_write_png(file, view->width, height, shades, run->fault);
    free(shades);
    return written;
}

bool picture_write(model_run *run, FILE *file) {
    canvas view = {.idle = space_idle(run), .low = run->space.low, .high = run->space.high};
    if (!space_flat_window(run, &view.window)) return false;
    if (view.low == view.high && !find_range(run, &view)) return false;
    view.idle_shade = shade_of(&view, view.idle);
    const uint64_t *extent = view.window.extent;
    view.scale = ((extent[0] > extent[1] ? extent[0] : extent[1]) + MAX_SIDE - 1) / MAX_SIDE;
    view.width = (uint32_t)((extent[0] + view.scale - 1) / view.scale);
    view.height = (uint32_t)((extent[1] + view.scale - 1) / view.scale);
    bool written = space_visit_stored(run, space_shown(run), view.window.origin[2], paint_piece, &view) &&
                   encode(run, &view, file);
    for (uint32_t y = 0; y < view.height; y++) free(view.rows[y]);
    return written;
}

#include "models/space.h"

#include <pdevs/inspect.h>

#include <string.h>

pdevs_box space_whole(const model_run *run) {
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(run->model, run->space.node, &info);
    return (pdevs_box){.extent = {info.extent[0], info.extent[1], 1}};
}

size_t space_field_size(const model_field *field) {
    if (field->type == FIELD_DOUBLE) return sizeof(double);
    return field->type == FIELD_INT32 ? sizeof(int32_t) : sizeof(uint8_t);
}

static void convert(const model_field *field, const void *raw, size_t count, double *values) {
    if (field->type == FIELD_DOUBLE)
        memcpy(values, raw, count * sizeof *values);
    else if (field->type == FIELD_INT32)
        for (size_t i = 0; i < count; i++) values[i] = ((const int32_t *)raw)[i];
    else
        for (size_t i = 0; i < count; i++) values[i] = ((const uint8_t *)raw)[i];
}

double space_idle(const model_run *run, size_t field) {
    const model_field *def = &run->space.fields[field];
    double value = 0;
    if (run->space.idle) convert(def, (const char *)run->space.idle + def->offset, 1, &value);
    return value;
}

static bool visit_piece(model_run *run, size_t field, const pdevs_box *box, space_piece_fn *visit,
                        void *user) {
    union {
        double reals[SPACE_PIECE_CELLS];
        int32_t integers[SPACE_PIECE_CELLS];
    } raw;
    double values[SPACE_PIECE_CELLS];
    const model_space *space = &run->space;
    const model_field *def = &space->fields[field];
    pdevs_view view = {.struct_size = sizeof view,
                       .box = *box,
                       .offset = def->offset,
                       .size = space_field_size(def),
                       .data = &raw};
    pdevs_status status =
        space->read ? space->read(run, field, box, &raw) : pdevs_sim_read(run->sim, space->node, &view);
    if (!model_check(run, status)) return false;
    space_piece piece = {*box, box->extent[0] * box->extent[1], &raw, values};
    convert(def, &raw, piece.count, values);
    visit(user, &piece);
    return true;
}

static uint64_t smaller(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

bool space_visit(model_run *run, size_t field, const pdevs_box *box, space_piece_fn *visit, void *user) {
    uint64_t width = box->extent[0];
    uint64_t height = box->extent[1] ? box->extent[1] : 1;
    uint64_t rows = width > 0 && width < SPACE_PIECE_CELLS ? SPACE_PIECE_CELLS / width : 1;
    for (uint64_t y = 0; y < height; y += rows) {
        for (uint64_t x = 0; x < width; x += SPACE_PIECE_CELLS) {
            pdevs_box piece = {{box->origin[0] + x, box->origin[1] + y, 0},
                               {smaller(width - x, SPACE_PIECE_CELLS), smaller(height - y, rows), 1}};
            if (!visit_piece(run, field, &piece, visit, user)) return false;
        }
    }
    return true;
}

typedef struct stored_visit {
    model_run *run;
    size_t field;
    space_piece_fn *visit;
    void *user;
    bool failed;
} stored_visit;

static int visit_stored_box(void *user, const pdevs_box *box) {
    stored_visit *tour = user;
    tour->failed = !space_visit(tour->run, tour->field, box, tour->visit, tour->user);
    return tour->failed;
}

bool space_visit_stored(model_run *run, size_t field, space_piece_fn *visit, void *user) {
    stored_visit tour = {run, field, visit, user, false};
    return model_check(run, pdevs_sim_stored_boxes(run->sim, run->space.node, visit_stored_box, &tour)) &&
           !tour.failed;
}

typedef struct bounds {
    double idle;
    uint64_t low[2], high[2];
} bounds;

static void widen_bounds(void *user, const space_piece *piece) {
    bounds *used = user;
    for (size_t i = 0; i < piece->count; i++) {
        if (piece->values[i] == used->idle) continue;
        uint64_t at[2] = {piece->box.origin[0] + i % piece->box.extent[0],
                          piece->box.origin[1] + i / piece->box.extent[0]};
        for (int axis = 0; axis < 2; axis++) {
            if (at[axis] < used->low[axis]) used->low[axis] = at[axis];
            if (at[axis] >= used->high[axis]) used->high[axis] = at[axis] + 1;
        }
    }
}

bool space_window(model_run *run, pdevs_box *window) {
    *window = space_whole(run);
    if (!run->space.unbounded) return true;
    bounds used = {space_idle(run, 0), {UINT64_MAX, UINT64_MAX}, {0, 0}};
    if (!space_visit_stored(run, 0, widen_bounds, &used)) return false;
    for (int axis = 0; axis < 2; axis++) {
        bool empty = used.high[axis] == 0;
        window->origin[axis] = empty ? window->extent[axis] / 2 : used.low[axis];
        window->extent[axis] = empty ? 1 : used.high[axis] - used.low[axis];
    }
    return true;
}

uint64_t space_uniform_digest(uint64_t count, uint64_t value) {
    uint64_t digest = 0;
    for (uint64_t i = 0; i < count; i++) digest += model_digest_term(i, value);
    return digest;
}

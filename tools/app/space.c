#include "app/space.h"

#include "app/definition.h"
#include "app/scalar.h"

#define PIECE_CELLS 16384

static pdevs_node_info info_of(const model_run *run, pdevs_id node) {
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(run->app.model, node, &info);
    return info;
}

static pdevs_id first_cell_space(const model_run *run) {
    for (pdevs_id node = 0; node < pdevs_model_node_count(run->app.model); node++)
        if (info_of(run, node).default_state) return node;
    return 0;
}

static const char *what_is_wrong(const model_run *run, const pdevs_node_info *info) {
    const pdevs_space *space = &run->space;
    if (space->node >= pdevs_model_node_count(run->app.model)) return "its space names no node";
    if (run->def.dimensions && !info->default_state) return "it has `dimensions`, but no cell space";
    if (!space->fields.count)
        return "name the members of its cells with pdevs_model_describe, for the pictures and the digest";
    for (size_t i = 0; i < space->fields.count; i++) {
        const pdevs_member *field = &space->fields.items[i];
        size_t size = pdevs_scalar_size(field->type);
        if (!field->name || !size) return "each field of its space needs a name and a type";
        if (!space->read && info->default_state && field->offset + size > info->state_size)
            return "a field of its space lies outside the cells' state";
    }
    return NULL;
}

bool space_complete(model_run *run) {
    pdevs_space *space = &run->space;
    if (!space->node) space->node = first_cell_space(run);
    pdevs_node_info info = info_of(run, space->node);
    if (!space->fields.count)
        space->fields = pdevs_model_members(run->app.model, space->node, PDEVS_SUBJECT_STATE, 0);
    if (!space->idle && !space->read) space->idle = info.default_state;
    if (run->def.states && space->low == space->high) {
        space->low = 0;
        space->high = (double)definition_count_names(run->def.states) - 1;
    }
    const char *wrong = what_is_wrong(run, &info);
    return !wrong || problem_set(run->fault, "%s: %s", run->def.name, wrong);
}

pdevs_box space_whole(const model_run *run) {
    pdevs_node_info info = info_of(run, run->space.node);
    return (pdevs_box){.extent = {info.extent[0], info.extent[1], info.extent[2]}};
}

uint64_t space_cells(const model_run *run) {
    pdevs_box whole = space_whole(run);
    return whole.extent[0] * whole.extent[1] * whole.extent[2];
}

double space_idle(const model_run *run) {
    const pdevs_member *field = space_shown(run);
    double value = 0;
    if (run->space.idle)
        scalar_to_doubles(field->type, (const char *)run->space.idle + field->offset, 1, &value);
    return value;
}

static bool visit_piece(model_run *run, const pdevs_member *field, const pdevs_box *box,
                        pdevs_piece_fn *visit, void *user) {
    _Alignas(double) unsigned char raw[PIECE_CELLS * sizeof(double)];
    double values[PIECE_CELLS];
    const pdevs_space *space = &run->space;
    pdevs_view view = {.struct_size = sizeof view,
                       .box = *box,
                       .offset = field->offset,
                       .size = pdevs_scalar_size(field->type),
                       .data = raw};
    pdevs_status status = space->read ? space->read(&run->app, field, box, raw)
                                      : pdevs_sim_read(run->app.sim, space->node, &view);
    if (!model_check(run, status)) return false;
    pdevs_piece piece = {*box, box->extent[0] * box->extent[1], raw, values};
    scalar_to_doubles(field->type, raw, piece.count, values);
    visit(user, &piece);
    return true;
}

static uint64_t smaller(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

bool space_visit(model_run *run, const pdevs_member *field, const pdevs_box *box, pdevs_piece_fn *visit,
                 void *user) {
    uint64_t width = box->extent[0], height = box->extent[1];
    uint64_t rows = width > 0 && width < PIECE_CELLS ? PIECE_CELLS / width : 1;
    for (uint64_t z = box->origin[2]; z < box->origin[2] + box->extent[2]; z++) {
        for (uint64_t y = 0; y < height; y += rows) {
            for (uint64_t x = 0; x < width; x += PIECE_CELLS) {
                pdevs_box piece = {{box->origin[0] + x, box->origin[1] + y, z},
                                   {smaller(width - x, PIECE_CELLS), smaller(height - y, rows), 1}};
                if (!visit_piece(run, field, &piece, visit, user)) return false;
            }
        }
    }
    return true;
}

typedef struct stored_visit {
    model_run *run;
    const pdevs_member *field;
    uint64_t layer;
    pdevs_piece_fn *visit;
    void *user;
    bool failed;
} stored_visit;

static int visit_stored_box(void *user, const pdevs_box *stored) {
    stored_visit *tour = user;
    pdevs_box box = *stored;
    for (int axis = 1; axis < 3; axis++) box.extent[axis] += !box.extent[axis];
    if (tour->layer != ALL_LAYERS) {
        box.extent[2] = tour->layer - box.origin[2] < box.extent[2];
        box.origin[2] = tour->layer;
    }
    tour->failed = !space_visit(tour->run, tour->field, &box, tour->visit, tour->user);
    return tour->failed;
}

bool space_visit_stored(model_run *run, const pdevs_member *field, uint64_t layer, pdevs_piece_fn *visit,
                        void *user) {
    stored_visit tour = {run, field, layer, visit, user, false};
    return model_check(run, pdevs_sim_stored_boxes(run->app.sim, run->space.node, visit_stored_box, &tour)) &&
           !tour.failed;
}

bool pdevs_app_visit(pdevs_app *app, const char *field, pdevs_piece_fn *visit, void *user) {
    model_run *run = model_of(app);
    if (!app->sim) return pdevs_app_fail(app, "%s: its cells cannot be visited in `build`", run->def.name);
    pdevs_members fields = run->space.fields;
    for (size_t i = 0; i < fields.count; i++)
        if (strcmp(fields.items[i].name, field) == 0)
            return space_visit_stored(run, &fields.items[i], ALL_LAYERS, visit, user);
    return pdevs_app_fail(app, "%s has no cells with a field '%s'", run->def.name, field);
}

typedef struct bounds {
    double idle;
    uint64_t low[2], high[2];
} bounds;

static void widen_bounds(void *user, const pdevs_piece *piece) {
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
    bounds used = {space_idle(run), {UINT64_MAX, UINT64_MAX}, {0, 0}};
    if (!space_visit_stored(run, space_shown(run), ALL_LAYERS, widen_bounds, &used)) return false;
    for (int axis = 0; axis < 2; axis++) {
        bool empty = used.high[axis] == 0;
        window->origin[axis] = empty ? window->extent[axis] / 2 : used.low[axis];
        window->extent[axis] = empty ? 1 : used.high[axis] - used.low[axis];
    }
    return true;
}

bool space_flat_window(model_run *run, pdevs_box *window) {
    if (!space_window(run, window)) return false;
    window->origin[2] = window->extent[2] / 2;
    window->extent[2] = 1;
    return true;
}

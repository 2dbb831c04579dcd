/* Fire as Cell-DEVS: each cell is an atomic that publishes by message.
 *
 * A step's temperature follows from what was published before it. So a cell works it out one step ahead,
 * as soon as it has heard its neighbours, and announces it with a delay of one step. */
#include "fire_celldevs.h"

#include <pdevs/celldevs.h>

#include <math.h>

enum { NORTH = 1, WEST = 3, EAST = 4, SOUTH = 6 }; /* in a Moore neighbourhood */

typedef struct fire_celldevs_cell cell;

static bool goes_out(const cell *self) {
    return self->phase == FIRE_BURNING && self->coming <= FIRE_EXTINCTION;
}

static void take_step(cell *self) {
    self->temperature = self->coming;
    if (goes_out(self)) {
        self->phase = FIRE_BURNED;
        self->temperature = FIRE_AMBIENT;
        self->heat = 0;
    } else if (self->phase == FIRE_BURNING) {
        self->heat *= FIRE_HEAT_DECAY;
    } else if (self->temperature >= FIRE_IGNITION) {
        self->phase = FIRE_BURNING;
        self->heat = FIRE_HEAT;
    }
}

static void local(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    cell *self = state;
    if (step->woken && context->time > 0) take_step(self);
    if (self->phase == FIRE_INACTIVE && step->heard) self->phase = FIRE_UNBURNED;
    if (self->phase != FIRE_UNBURNED && self->phase != FIRE_BURNING) return;

    const double *around = step->neighbours;
    self->coming =
        FIRE_DIFFUSE(self->temperature, around[NORTH], around[SOUTH], around[WEST], around[EAST], self->heat);
    step->wake_after = 1;
    bool out = goes_out(self);
    if (out || fabs(self->coming - self->published) > ((const struct fire *)context->user)->quantum) {
        self->published = out ? FIRE_AMBIENT : self->coming;
        step->announce_after = 1;
    }
}

static void generate(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)z;
    cell *cells = states;
    for (size_t i = 0; i < count; i++) {
        struct fire_start start = fire_start_at(user, x + i, y);
        cells[i].published = cells[i].temperature = start.temperature;
        cells[i].heat = start.heat;
        cells[i].phase = (uint8_t)start.phase;
    }
}

static pdevs_status build(pdevs_model *model, const struct fire *fire, pdevs_id *space) {
    static const cell ambient = {.published = FIRE_AMBIENT, .temperature = FIRE_AMBIENT};
    pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {fire->width, fire->height}};
    pdevs_celldevs_def def = {
        .struct_size = sizeof def,
        .grid = &grid,
        .state_size = sizeof(cell),
        .value_size = sizeof ambient.published,
        .default_state = &ambient,
        .queue_length = 1,
        .local = local,
        .user = (void *)fire,
    };
    pdevs_status status = pdevs_add_celldevs(model, PDEVS_NONE, "fire", &def, space);
    return status ? status : fire_set_up(model, *space, fire, generate);
}

static pdevs_status read_member(pdevs_sim *sim, pdevs_id space, const pdevs_box *box, size_t offset,
                                size_t size, void *data) {
    pdevs_view view = {.struct_size = sizeof view, .box = *box, .offset = offset, .size = size, .data = data};
    return data ? pdevs_sim_read(sim, space, &view) : PDEVS_OK;
}

static pdevs_status read_cells(pdevs_sim *sim, pdevs_id space, const struct fire *fire, const pdevs_box *box,
                               double *temperatures, uint8_t *phases) {
    (void)fire;
    pdevs_status status =
        read_member(sim, space, box, FIRE_CELLDEVS_TEMPERATURE, sizeof *temperatures, temperatures);
    return status ? status : read_member(sim, space, box, FIRE_CELLDEVS_PHASE, sizeof *phases, phases);
}

uint64_t fire_celldevs_transitions(const struct fire *fire, const pdevs_stats *stats) {
    return stats->steps ? stats->internal + stats->confluent - fire->width * fire->height : 0;
}

const struct fire_form fire_celldevs = {.name = "celldevs", .build = build, .read = read_cells};

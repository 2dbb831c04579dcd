/* Fire as a multiPDEVS cell space.
 *
 * A transition reads what the neighbours published and proposes the cell's next temperature: to the cell
 * itself and, if it is worth publishing, to the neighbours that are not yet awake. The reaction takes up the
 * cell's own proposal, or wakes it on those of others, however many arrive at once. */
#include "fire.h"

#include <pdevs/cells.h>

#include <math.h>

enum { NORTH = 1, WEST = 3, EAST = 4, SOUTH = 6 }; /* in a Moore neighbourhood */

typedef struct cell {
    double published, temperature, heat;
    uint8_t phase;
    uint8_t has_published; /* if so its neighbours are awake, and stay so */
    uint8_t unused[6];     /* in place of padding, since a cell is idle only if every byte is the default's */
} cell;

static bool is_active(const cell *own) {
    return own->phase == FIRE_UNBURNED || own->phase == FIRE_BURNING;
}

static bool goes_out(const cell *own, double temperature) {
    return temperature <= FIRE_EXTINCTION && own->phase == FIRE_BURNING;
}

static bool has_drifted(const pdevs_context *context, const cell *own, double temperature) {
    return fabs(temperature - own->published) > ((const struct fire *)context->user)->quantum;
}

static double time_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)self;
    return is_active(state) ? 1 : INFINITY;
}

static const cell *neighbour(pdevs_component *self, size_t slot) {
    return pdevs_influencer(self, slot);
}

static void wake_neighbours(pdevs_component *self, double temperature) {
    for (size_t slot = 0; slot < self->influencer_count; slot++) {
        if (neighbour(self, slot)->phase == FIRE_INACTIVE)
            pdevs_propose(self, slot, &temperature, sizeof temperature);
    }
}

static void internal(pdevs_context *context, const void *state, pdevs_component *self) {
    const cell *own = state;
    double temperature =
        FIRE_DIFFUSE(own->temperature, neighbour(self, NORTH)->published, neighbour(self, SOUTH)->published,
                     neighbour(self, WEST)->published, neighbour(self, EAST)->published, own->heat);
    pdevs_propose(self, PDEVS_SELF, &temperature, sizeof temperature);
    if (!own->has_published && (goes_out(own, temperature) || has_drifted(context, own, temperature)))
        wake_neighbours(self, temperature);
}

static void take_temperature(const pdevs_context *context, cell *own, double temperature) {
    if (goes_out(own, temperature)) {
        *own = (cell){.published = FIRE_AMBIENT, .temperature = FIRE_AMBIENT, .phase = FIRE_BURNED};
        return;
    }
    if (has_drifted(context, own, temperature)) {
        own->published = temperature;
        own->has_published = true;
    }
    own->temperature = temperature;
    if (own->phase == FIRE_BURNING) {
        own->heat *= FIRE_HEAT_DECAY;
    } else if (temperature >= FIRE_IGNITION) {
        own->phase = FIRE_BURNING;
        own->heat = FIRE_HEAT;
    }
}

static void reaction(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)elapsed;
    cell *own = state;
    for (size_t i = 0; i < proposals.count; i++) {
        if (proposals.items[i].proposer == context->index) {
            take_temperature(context, own, *(const double *)proposals.items[i].data);
        } else if (own->phase == FIRE_INACTIVE) {
            own->phase = FIRE_UNBURNED;
        }
    }
}

static void generate(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)z;
    cell *cells = states;
    for (size_t i = 0; i < count; i++) {
        struct fire_start start = fire_start_at(user, x + i, y);
        cells[i] = (cell){start.temperature, start.temperature, start.heat, (uint8_t)start.phase, false, {0}};
    }
}

static pdevs_status build(pdevs_model *model, const struct fire *fire, pdevs_id *space) {
    static const cell ambient = {.published = FIRE_AMBIENT, .temperature = FIRE_AMBIENT};
    pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {fire->width, fire->height}};
    pdevs_component_def behaviour = {
        .struct_size = sizeof behaviour,
        .name = "fire",
        .state_size = sizeof(cell),
        .proposal_size = sizeof(double),
        .time_advance = time_advance,
        .internal = internal,
        .reaction = reaction,
        .user = (void *)fire,
    };
    pdevs_cells_def def = {
        .struct_size = sizeof def, .grid = &grid, .cell = &behaviour, .default_state = &ambient};
    pdevs_status status = pdevs_add_cells(model, PDEVS_NONE, "fire", &def, space);
    return status ? status : fire_set_up(model, *space, fire, generate);
}

static pdevs_status read_cells(pdevs_sim *sim, pdevs_id space, const struct fire *fire, const pdevs_box *box,
                               double *temperatures, uint8_t *phases) {
    (void)fire;
    pdevs_view view = {.struct_size = sizeof view,
                       .box = *box,
                       .offset = offsetof(cell, temperature),
                       .size = sizeof *temperatures};
    view.data = temperatures;
    pdevs_status status = temperatures ? pdevs_sim_read(sim, space, &view) : PDEVS_OK;
    view.offset = offsetof(cell, phase);
    view.size = sizeof *phases;
    view.data = phases;
    return status || !phases ? status : pdevs_sim_read(sim, space, &view);
}

const struct fire_form fire_multipdevs = {.name = "multipdevs", .build = build, .read = read_cells};

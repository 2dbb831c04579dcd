/* A fire in a wood. Each cell has its own clock: a tree burns for a random time, then lights its neighbours.
 *
 *     pdevs run FILE --output NAME.png
 *     pdevs check FILE */
#include <pdevs/app.h>

enum { BARE, TREE, BURNING, ASH };

struct wood {
    double density;
};

struct plot {
    uint8_t cover;
};

static double burning_time(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)self;
    return ((const struct plot *)state)->cover == BURNING ? 0.5 + pdevs_random_uniform(context) : INFINITY;
}

/* A transition changes nothing itself: it proposes new states, to its neighbours and to its own cell. */
static void burn_out(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context, (void)state;
    const struct plot lit = {BURNING}, spent = {ASH};
    for (size_t slot = 0; slot < self->influencer_count; slot++) {
        const struct plot *neighbour = (const struct plot *)pdevs_influencer(self, slot);
        if (neighbour->cover == TREE) pdevs_propose(self, slot, &lit, sizeof lit);
    }
    pdevs_propose(self, PDEVS_SELF, &spent, sizeof spent);
}

static void start(void *state, const pdevs_start *at) {
    bool planted = at->uniform < ((const struct wood *)at->data)->density;
    ((struct plot *)state)->cover = at->x == 0 ? BURNING : planted ? TREE : BARE;
}

static bool build(pdevs_app *app) {
    static const pdevs_member members[] = {PDEVS_MEMBER(struct plot, cover)};
    const pdevs_component_def plot = {.struct_size = sizeof plot,
                                      .state_size = sizeof(struct plot),
                                      .time_advance = burning_time,
                                      .internal = burn_out};
    const pdevs_cells_def cells = {.struct_size = sizeof cells, .grid = app->grid, .cell = &plot};
    app->grid->neighbourhood = PDEVS_VON_NEUMANN;
    pdevs_id id = 0;
    pdevs_add_cells(app->model, PDEVS_NONE, "wood", &cells, &id);
    pdevs_model_describe(app->model, id, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX,
                         (pdevs_members)PDEVS_MEMBERS(members));
    return true;
}

static const pdevs_option options[] = {
    PDEVS_OPTION(struct wood, density, "0.62", "the share of trees", 0, 1)};

PDEVS_APP("NAME", .until = 200, .data_size = sizeof(struct wood), .options = PDEVS_OPTIONS(options),
          .dimensions = 2, .start = start, .states = "bare|trees|burning|ash", .build = build);
